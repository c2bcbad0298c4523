import { createHmac, randomUUID } from 'node:crypto';
import type { Deployment } from './deployment.js';
import { items, read, request } from './http.js';

const hmac = (secret: string, body: string) => createHmac('sha256', secret).update(body).digest('hex');

/** The headers of each forge's webhooks, from their documentation. */
const HEADERS = {
  github: (event, id, secret, body) => ({
    'x-github-event': event,
    'x-github-delivery': id,
    'x-hub-signature-256': `sha256=${hmac(secret, body)}`,
  }),
  forgejo: (event, id, secret, body) => ({
    'x-forgejo-event': event,
    'x-forgejo-delivery': id,
    'x-forgejo-signature': hmac(secret, body),
  }),
  gitea: (event, id, secret, body) => ({
    'x-gitea-event': event,
    'x-gitea-delivery': id,
    'x-gitea-signature': hmac(secret, body),
  }),
  gitlab: (event, id, secret) => ({ 'x-gitlab-event': event, 'idempotency-key': id, 'x-gitlab-token': secret }),
};

/** Attaches a repository for `owner`. Its `cloneUri` must be given, and on loopback, unless the forge is `git`. */
export async function attach(
  instance: Deployment,
  forge: string,
  fields: { url?: string; cloneUri?: string; [name: string]: unknown },
) {
  const { id, webhook } = await instance.admin(`/tenants/${instance.host}/repositories`, {
    owner: 'owner',
    forge,
    ...fields,
  });
  await instance.idle();
  const send = (
    event: string,
    payload: object | string,
    { secret = webhook.secret, delivery = randomUUID() as string, isForm = false } = {},
  ) => {
    const json = typeof payload === 'string' ? payload : JSON.stringify(payload);
    const body = isForm ? String(new URLSearchParams({ payload: json })) : json;
    const type = isForm ? 'application/x-www-form-urlencoded' : 'application/json';
    return request(webhook.url, {
      body,
      headers: { 'content-type': type, ...HEADERS[forge](event, delivery, secret, body) },
    });
  };
  /** What it has published of its branches, oldest first, once all is quiet. */
  const news = async (token?: string) => {
    await instance.idle();
    return (await items(`${id}/outbox`, token)).filter(({ type }) => ['Push', 'Delete'].includes(type)).reverse();
  };
  const releases = async (token?: string) => {
    await instance.idle();
    return items((await read((await read(id, token)).releasesTrackedBy, token)).releases, token);
  };
  return { id, webhook, send, news, releases };
}

import http from 'node:http';
import https from 'node:https';

export const ACTIVITY_JSON = 'application/activity+json';
export const PUBLIC = 'https://www.w3.org/ns/activitystreams#Public';

export const idOf = (value) => (typeof value === 'string' ? value : value?.id);

export interface Options {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Buffer;
  token?: string;
  json?: unknown;
  form?: Record<string, string>;
}

/** The loopback ports at which hosts with other names are really served. */
export const servedAt = new Map<string, number>();

/** Not fetch, which will not send a Host header or a GET with a body. Every name is taken to be loopback. */
export function request(address: string, { method, headers, body, token, json, form }: Options = {}) {
  const named = new URL(address);
  const url = servedAt.has(named.host)
    ? new URL(named.pathname + named.search, `http://127.0.0.1:${servedAt.get(named.host)}`)
    : named;
  const payload = json ? JSON.stringify(json) : form ? String(new URLSearchParams(form)) : body;
  const options = {
    method: method ?? (payload === undefined ? 'GET' : 'POST'),
    hostname: url.hostname.endsWith('localhost') ? '127.0.0.1' : url.hostname,
    agent: false,
    headers: {
      host: named.host,
      accept: ACTIVITY_JSON,
      ...(token && { authorization: `Bearer ${token}` }),
      ...(json ? { 'content-type': 'application/json' } : {}),
      ...(form && { 'content-type': 'application/x-www-form-urlencoded' }),
      ...headers,
    },
  };
  if (!options.hostname.startsWith('127.')) throw new Error(`Tests stay on loopback: ${address}`);
  return new Promise<{ status: number; headers: http.IncomingHttpHeaders; text: string; json }>((resolve, reject) => {
    (url.protocol === 'https:' ? https : http)
      .request(url, options, (response) => {
        response.toArray().then((chunks) => {
          const text = Buffer.concat(chunks).toString();
          const isJson = text && response.headers['content-type']?.includes('json');
          resolve({
            status: response.statusCode!,
            headers: response.headers,
            text,
            json: isJson ? JSON.parse(text) : undefined,
          });
        }, reject);
      })
      .on('error', reject)
      .end(payload);
  });
}

export async function expectStatus(status: number, address: string, options?: Options) {
  const response = await request(address, options);
  if (response.status !== status)
    throw new Error(`${address} answered ${response.status}, not ${status}: ${response.text}`);
  return response;
}

export const read = async (document, token?: string) => (await expectStatus(200, idOf(document), { token })).json;

export const statusOf = async (document, token?: string) => (await request(idOf(document), { token })).status;

export async function* itemsFrom(page: string, token?: string) {
  for (let next = page; next;) {
    const current = await read(next, token);
    yield* current.orderedItems;
    next = current.next;
  }
}

/** Every item of a paged collection, newest first. */
export const items = async (collection, token?: string) =>
  Array.fromAsync(itemsFrom((await read(collection, token)).first, token));

export const isReady = (origin: string) =>
  request(`${origin}/readyz`).then(
    ({ status }) => status === 200,
    () => false,
  );

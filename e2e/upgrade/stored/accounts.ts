import { once } from 'node:events';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';
import { expectStatus, request } from '../../support/http.js';
import { Instance } from '../../support/instance.js';
import { atEnd, until } from '../../support/scratch.js';
import { addSshKey } from '../../support/ssh.js';
import { administer } from '../release.js';

export const PASSPHRASE = 'a pässphrase of old';

export async function startMailServer() {
  const mails: string[] = [];
  const server = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    onData: (stream, _session, done) => void simpleParser(stream).then(({ text }) => (mails.push(text), done())),
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => server.close());
  return { url: `smtp://127.0.0.1:${server.server.address().port}`, mails };
}

/** Keeps cookies, and fills in forms, as a browser does. */
export class CookieJar {
  private readonly cookies = new Map<string, string>();

  constructor(private readonly origin: string) {}

  async open(path: string, form?: Record<string, string>) {
    const cookie = [...this.cookies.values()].join('; ');
    const response = await request(this.origin + path, { form, headers: { accept: 'text/html', cookie } });
    for (const [pair] of (response.headers['set-cookie'] ?? []).map((line) => line.split(';')))
      this.cookies.set(pair.split('=')[0], pair);
    return response;
  }

  async submit(path: string, fields: Record<string, string>) {
    const [, csrf] = /name="csrf"\s+value="([^"]+)"/.exec((await this.open(path)).text) ?? [];
    return this.open(path, { ...fields, csrf });
  }
}

/** Signs in on the consent page, and returns the code. */
export async function authorize({ origin }: Instance, { client_id }, username: string) {
  const form = { client_id, response_type: 'code', username, passphrase: PASSPHRASE };
  const { headers } = await expectStatus(303, `${origin}/oauth/authorize`, { form });
  return new URL(headers.location!).searchParams.get('code')!;
}

export const redeem = ({ origin }: Instance, { client_id, client_secret }, code?: string) =>
  request(`${origin}/oauth/token`, {
    form: {
      client_id,
      client_secret,
      ...(code ? { grant_type: 'authorization_code', code } : { grant_type: 'client_credentials' }),
    },
  });

/** Tenants, people, and each way to prove who one is. */
export async function fillAccounts(instance: Instance, mails: string[]) {
  const { origin, host, env } = instance;
  const other = await instance.admin('/tenants', { host: `127.0.0.1:${env.PORT}`, registration: 'closed' });
  const suspended = await instance.addTenant('suspended', { federation: false });
  await instance.configure({ pseudonyms: true });
  await instance.configure({ searchPeers: [origin] }, other.host);
  await administer(instance, 'PATCH', `/tenants/${other.host}/quotas`, { json: { maxPeople: 1, maxRepositories: 20 } });
  const sleeper = await instance.addPerson('sleeper', { host: suspended });
  await instance.admin(`/tenants/${suspended}/suspend`, {}, 200);

  const [owner, member, stranger, visitor] = await Promise.all([
    instance.addPerson('owner', { passphrase: PASSPHRASE, email: 'owner@example.org', admin: 'true' }),
    instance.addPerson('member', { passphrase: PASSPHRASE }),
    instance.addPerson('stranger'),
    instance.addPerson('visitor', { host: other.host }),
  ]);
  const issueToken = async (scope: string) =>
    (await instance.admin(`/tenants/${host}/people/owner/tokens`, { scope })).token;

  const app = (
    await request(`${origin}/oauth/apps`, { form: { client_name: 'App', redirect_uris: 'http://127.0.0.1/back' } })
  ).json;
  const tokens = {
    readonly: await issueToken('readonly'),
    git: await issueToken('git'),
    revoked: await issueToken('read'),
    app: (await redeem(instance, app)).json.access_token,
    granted: (await redeem(instance, app, await authorize(instance, app, 'member'))).json.access_token,
    tenantAdmin: (await instance.admin(`/tenants/${other.host}/tokens`, { name: 'helpdesk' })).token,
  };
  await expectStatus(200, `${origin}/oauth/revoke`, { form: { token: tokens.revoked } });

  const form = { username: 'unverified', passphrase: PASSPHRASE, email: 'unverified@example.org' };
  await request(`${origin}/register`, { token: tokens.app, form });
  const [mailedToken] = await until('the mail', () => /(?<=\s|token=)[\w-]{32,}/.exec(mails[0] ?? ''));

  const browser = new CookieJar(origin);
  await browser.submit('/forms/sign-in', { username: 'owner', passphrase: PASSPHRASE });
  const keys = { owner: await addSshKey(owner), visitor: await addSshKey(visitor) };
  const code = await authorize(instance, app, 'owner');
  return { other, suspended, owner, member, stranger, visitor, sleeper, app, tokens, code, mailedToken, browser, keys };
}

export type Accounts = Awaited<ReturnType<typeof fillAccounts>>;

import { once } from 'node:events';
import http from 'node:http';
import pg from 'pg';
import { CookieJar } from '../../e2e/support/cookie-jar.js';
import { items, read, request, statusOf } from '../../e2e/support/http.js';
import { makeLinger } from '../../e2e/support/lingering.js';
import { atEnd, until } from '../../e2e/support/scratch.js';
import { addSshKey } from '../../e2e/support/ssh.js';
import { Instance } from '../support/instance.js';

const OOB = 'urn:ietf:wg:oauth:2.0:oob';
const [OLD, NEW] = ['the old passphrase', 'the new passphrase'];

let bellows: Instance, holder: pg.Client, app;

beforeAll(async () => {
  // Without sweeps, no worker finishes what the gateway must end by itself.
  bellows = await Instance.start({ BELLOWS_RATE_LIMITS: 'on', BELLOWS_SWEEP_INTERVAL: '1h' });
  app = (await request(`${bellows.origin}/oauth/apps`, { form: { client_name: 'App', redirect_uris: OOB } })).json;
  holder = new pg.Client(String(bellows.env.DATABASE_URL));
  await holder.connect();
  atEnd(() => holder.end());
});

const change = async (username: string, json: object) =>
  expect((await bellows.call('PATCH', `/tenants/${bellows.host}/people/${username}`, { json })).status).toBe(204);

const authorise = (username: string, passphrase: string) =>
  request(`${bellows.origin}/oauth/authorize`, {
    form: { client_id: app.client_id, response_type: 'code', username, passphrase },
  });
const codeFor = async (username: string) => /id="code">(\w+)</.exec((await authorise(username, OLD)).text)![1];
const redeem = async (code: string) =>
  (await request(`${bellows.origin}/oauth/token`, { form: { ...app, grant_type: 'authorization_code', code } })).json;
const works = async (token: string, origin = bellows.origin) =>
  (await statusOf(`${origin}/oauth/verify_credentials`, token)) === 200;

const waiting = (count: number) =>
  until(`${count} to wait for a lock`, async () => {
    const blocked = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
    return (await bellows.sql(blocked)).length >= count;
  });

/** Sends the head of a POST, and waits until its token is checked. The function that it returns sends the body, and gives the status. */
async function beginPost(address: string, headers: Record<string, string>) {
  const { port, pathname: path } = new URL(address);
  const post = http.request({
    host: '127.0.0.1',
    port,
    path,
    method: 'POST',
    agent: false,
    headers: { host: bellows.host, ...headers },
  });
  const answered = once(post, 'response');
  await holder.query('BEGIN; LOCK access_tokens');
  post.flushHeaders();
  await waiting(1);
  // The second lock is granted only when the check that waited for the first is over.
  await holder.query('COMMIT; BEGIN; LOCK access_tokens; COMMIT');
  return async (body: string) => {
    post.end(body);
    return (await answered)[0].resume().statusCode;
  };
}

test("a new passphrase ends sessions, unredeemed codes and the lock-out, and leaves tokens and others' sessions", async () => {
  const [person] = await Promise.all(['taken', 'other'].map((name) => bellows.addPerson(name, { passphrase: OLD })));
  const [intruder, bystander] = [new CookieJar(bellows.origin), new CookieJar(bellows.origin)];
  await Promise.all([intruder.signIn('taken', OLD), bystander.signIn('other', OLD)]);
  const [code, { access_token: token }] = [await codeFor('taken'), await redeem(await codeFor('taken'))];
  await Promise.all(Array.from({ length: 10 }, () => authorise('taken', 'a guess')));
  await change('taken', { email: 'taken@example.org' });
  expect([await intruder.opens('/me/settings'), await new CookieJar(bellows.origin).signIn('taken', OLD)]).toEqual([
    true,
    429,
  ]);

  await change('taken', { passphrase: NEW });
  expect({
    session: await intruder.opens('/me/settings'),
    newToken: await intruder.submit('/forms/issue-token'),
    code: (await redeem(code)).error,
    signIns: [
      await new CookieJar(bellows.origin).signIn('taken', OLD),
      await new CookieJar(bellows.origin).signIn('Taken', NEW),
    ],
    left: [await works(person.token), await works(token), await bystander.opens('/me/settings')],
  }).toEqual({ session: false, newToken: 403, code: 'invalid_grant', signIns: [401, 303], left: [true, true, true] });
});

test('revoking access also ends tokens, SSH keys, open streams and requests whose body was held back', async () => {
  const person = await bellows.addPerson('robbed', { passphrase: OLD });
  const [intruder, key] = [new CookieJar(bellows.origin), await addSshKey(person)];
  await intruder.signIn('robbed', OLD);
  const { access_token: token } = await redeem(await codeFor('robbed'));
  const csrf = await intruder.csrf();
  const [makeToken, publish] = [
    await beginPost(`${bellows.origin}/forms/issue-token`, {
      cookie: intruder.cookie,
      'content-type': 'application/x-www-form-urlencoded',
    }),
    await beginPost(person.document.outbox, { authorization: `Bearer ${token}` }),
  ];
  const stream = await fetch(`${person.id}/events`, { headers: { authorization: `Bearer ${token}` } });

  await change('robbed', { passphrase: NEW, revokeAccess: true });
  expect([await makeToken(`csrf=${csrf}`), await publish('{"type":"Note","content":"Late"}')]).toEqual([401, 401]);
  expect({
    tokens: (await bellows.admin(`/tenants/${bellows.host}/people/robbed/tokens`)).items,
    key: [await statusOf(key.id), (await read(person)).sshKey, await bellows.sql('SELECT FROM ssh_keys')],
  }).toEqual({ tokens: [], key: [410, [], []] });

  await (await bellows.addPerson('writer')).note('For the owner alone', { to: [person.id] });
  let streamed = '';
  await stream
    .body!.pipeTo(new WritableStream({ write: (bytes) => void (streamed += Buffer.from(bytes)) }))
    .catch(() => undefined);
  expect(streamed).toMatch(/^id: \d+/);
  expect(streamed).not.toContain('For the owner alone');
});

test('a sign-in that has checked the old passphrase gets nothing once a reset commits', async () => {
  await bellows.addPerson('raced', { passphrase: OLD });
  const write = await makeLinger(bellows, 'UPDATE ON accounts');
  const reset = change('raced', { passphrase: NEW });
  await write.reached();
  const signIns = Promise.all([
    new CookieJar(bellows.origin).signIn('raced', OLD),
    authorise('raced', OLD).then(({ status }) => status),
  ]);
  await waiting(2);
  await write.release();
  await reset;
  expect(await signIns).toEqual([401, 401]);
});

test('a console session ends with its admin token, and with its time', async () => {
  const { id, token } = await bellows.admin(`/tenants/${bellows.host}/tokens`, { name: 'helpdesk' });
  const [helpdesk, operator] = [new CookieJar(bellows.origin), new CookieJar(bellows.origin)];
  await helpdesk.submit('/console/forms/operator', { token });
  await operator.submit('/console/forms/operator', { token: bellows.env.BELLOWS_ADMIN_TOKEN });
  const access = () => Promise.all([helpdesk, operator].map((each) => each.opens('/console/audit')));
  expect(await access()).toEqual([true, true]);
  await bellows.call('DELETE', `/tenants/${bellows.host}/tokens/${id}`);
  expect(await access()).toEqual([false, true]);
  await bellows.sql('UPDATE console_sessions SET expires_at = now()');
  expect(await access()).toEqual([false, false]);
});

test('someone who is no longer an admin loses the charge of the resident Factory, and keeps the use of it', async () => {
  const person = await bellows.addPerson('deputy', { admin: 'true' });
  await bellows.idle();
  const [{ context: factory }] = await items(person.document.grants, person.token);
  const rename = async (name: string) => {
    await bellows.idle();
    return (await person.ask({ type: 'Edit', object: { id: factory, name } })).type;
  };
  expect(await rename('First')).toBe('Accept');
  await change('deputy', { admin: false });
  expect([await rename('Second'), (await person.createRepository()).name]).toEqual(['Reject', 'widget']);
  await change('deputy', { admin: true });
  expect(await rename('Third')).toBe('Accept');
});

test("a token ends with its pseudonym's lifetime and with its tenant, before any worker removes those", async () => {
  const host = await bellows.addTenant('brief', { pseudonyms: true });
  const [origin, person] = [`http://${host}`, await bellows.addPerson('member', { host })];
  const { token } = (await request(`${origin}/pseudonyms`, { token: person.token, json: {} })).json;
  expect(await works(token, origin)).toBe(true);
  await bellows.sql('UPDATE pseudonyms SET ends_at = now()');
  expect([await works(token, origin), await works(person.token, origin)]).toEqual([false, true]);
  await bellows.call('DELETE', `/tenants/${host}`);
  const late = await bellows.admin(`/tenants/${host}/people/member/tokens`, {});
  expect([await works(person.token, origin), await works(late.token, origin)]).toEqual([false, false]);
});

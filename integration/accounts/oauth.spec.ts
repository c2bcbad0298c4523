import { execFile } from 'node:child_process';
import crypto from 'node:crypto';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';
import { WorkTree } from '../../e2e/support/git.js';
import { read, request, statusOf } from '../../e2e/support/http.js';
import { Person } from '../../e2e/support/person.js';
import { atEnd, until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

const OOB = 'urn:ietf:wg:oauth:2.0:oob';
const CALLBACK = 'https://app.example/callback?from=bellows';
const PASSPHRASE = 'correct horse é';

let bellows: Instance;
const mails = [];

beforeAll(async () => {
  const smtp = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    onRcptTo: ({ address }, _session, done) =>
      done(address.startsWith('bounce') ? new Error('No such mailbox') : undefined),
    onData: (stream, _session, done) => void simpleParser(stream).then((mail) => (mails.push(mail), done())),
  });
  await once(smtp.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => smtp.close());
  bellows = await Instance.start({
    BELLOWS_RATE_LIMITS: 'on',
    BELLOWS_SMTP_URL: `smtp://127.0.0.1:${smtp.server.address().port}`,
  });
  await bellows.addPerson('member', { passphrase: PASSPHRASE });
});

const post = (path, form, options = {}, instance = bellows) => request(instance.origin + path, { form, ...options });
const newApp = async (fields = {}, instance = bellows) =>
  (await post('/oauth/apps', { client_name: 'App', redirect_uris: `${CALLBACK} ${OOB}`, ...fields }, {}, instance))
    .json;
const appToken = async (instance = bellows) =>
  (await post('/oauth/token', { ...(await newApp({}, instance)), grant_type: 'client_credentials' }, {}, instance)).json
    .access_token;

/** Loads the consent page, and submits its form as a browser would. */
async function consent(parameters, typed = {}) {
  const page = await request(
    `${bellows.origin}/oauth/authorize?${new URLSearchParams({ response_type: 'code', redirect_uri: CALLBACK, ...parameters })}`,
  );
  if (page.status !== 200) return page;
  const hidden = [...page.text.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map(([, name, value]) => [
    name,
    value.replaceAll('&amp;', '&'),
  ]);
  return post('/oauth/authorize', {
    ...Object.fromEntries(hidden),
    username: 'member',
    passphrase: PASSPHRASE,
    decision: 'allow',
    ...typed,
  });
}
const resultOf = ({ headers }) => Object.fromEntries(new URL(headers.location).searchParams);
const codeFor = async ({ client_id }, parameters = {}) => resultOf(await consent({ client_id, ...parameters })).code;
const redeem = (app, code, fields = {}) =>
  post('/oauth/token', { ...app, grant_type: 'authorization_code', code, redirect_uri: CALLBACK, ...fields });

async function personWith(scope) {
  const app = await newApp();
  const { access_token: token } = (await redeem(app, await codeFor(app, { scope }))).json;
  return new Person(await read((await read(`${bellows.origin}/oauth/verify_credentials`, token)).url), token);
}

/** Each sends the same fields in its own encoding. */
const ENCODINGS = {
  async multipart(method, url, fields, token) {
    const args = Object.entries(fields).flatMap(([name, value]) => ['-F', `${name}=${value}`]);
    const headers = token ? ['-H', `Authorization: Bearer ${token}`] : [];
    const { stdout } = await promisify(execFile)('curl', [
      '-sq',
      '--noproxy',
      '*',
      '-w',
      '\n%{http_code}',
      '-X',
      method,
      ...headers,
      ...args,
      url,
    ]);
    const [body, status] = stdout.split('\n');
    return { status: Number(status), json: JSON.parse(body) };
  },
  json: (method, url, json, token) =>
    request(url, { method, json, token, headers: { 'transfer-encoding': 'chunked' } }),
  urlencoded: (method, url, form, token) =>
    request(url, { method, form, token, headers: { 'transfer-encoding': 'chunked' } }),
};

test.each(Object.keys(ENCODINGS))(
  "Vervis's client API, from registering an app to posting, with %s bodies",
  async (username) => {
    const call = (method, path, fields, token?) => ENCODINGS[username](method, bellows.origin + path, fields, token);
    const app = (
      await call('POST', '/oauth/apps', {
        client_name: 'App',
        redirect_uris: OOB,
        scopes: 'read',
        website: 'https://app.example',
        repository: 'https://forge.example/app',
      })
    ).json;
    expect(app).toEqual({ client_id: expect.any(String), client_secret: expect.any(String) });
    const granted = (
      await call('POST', '/oauth/token', { ...app, redirect_uri: OOB, grant_type: 'client_credentials' })
    ).json;
    expect(granted).toEqual({
      access_token: expect.any(String),
      token_type: 'Bearer',
      scope: 'read',
      created_at: expect.closeTo(Date.now() / 1000, -3),
    });
    const token = granted.access_token;
    expect(await read(`${bellows.origin}/oauth/verify_credentials`, token)).not.toHaveProperty('url');

    expect(await statusOf(`${bellows.origin}/register/enabled`)).toBe(200);
    expect((await call('GET', '/register/available', { username }, token)).status).toBe(200);
    const email = `${username}@mail.example`;
    expect((await call('POST', '/register', { username, passphrase: PASSPHRASE, email }, token)).json).toEqual({
      email_sent: true,
    });
    expect((await call('GET', '/register/available', { username }, token)).status).toBe(409);

    const signIn = () => consent({ client_id: app.client_id, scope: 'read', redirect_uri: OOB }, { username });
    expect(await signIn()).toMatchObject({ status: 403, text: expect.stringContaining('not verified') });
    const mailed = /token: (\w+)/.exec(mails.find(({ to }) => to.text === email).text)[1];
    const verify = async (given) => (await call('POST', '/register/verify', { username, token: given }, token)).status;
    expect([await verify('wrong'), await verify(mailed), await verify(mailed)]).toEqual([400, 200, 400]);

    const code = /id="code">(\w+)</.exec((await signIn()).text)[1];
    const { access_token } = (
      await call('POST', '/oauth/token', {
        ...app,
        redirect_uri: OOB,
        grant_type: 'authorization_code',
        code,
        scope: 'read',
      })
    ).json;
    const { url } = await read(`${bellows.origin}/oauth/verify_credentials`, access_token);
    const person = new Person(await read(url), access_token);
    expect([person.document.preferredUsername, (await person.createRepository()).type]).toEqual([
      username,
      'Repository',
    ]);
  },
);

describe('registration', () => {
  const fields = { username: 'newcomer', passphrase: PASSPHRASE, email: 'newcomer@mail.example' };

  test.each([
    [{ username: 'two words' }, /"username"/],
    [{ passphrase: 'short' }, /"passphrase" must be at least 8/],
    [{ email: 'a@mail.example\r\nBcc: b@mail.example' }, /"email"/],
    [{ email: 'a@mail.example,b@mail.example' }, /"email"/],
    [{ passphrase: 'with a \0 inside' }, /NUL/],
  ])('refuses %j', async (wrong, detail) => {
    expect((await post('/register', { ...fields, ...wrong }, { token: await appToken() })).json).toMatchObject({
      status: 400,
      detail: expect.stringMatching(detail),
    });
  });

  test('needs a token, and keeps no account whose mail could not be sent', async () => {
    const token = await appToken();
    expect((await post('/register', fields)).status).toBe(401);
    expect((await post('/register', { ...fields, email: 'bounce@mail.example' }, { token })).status).toBe(503);
    expect(await statusOf(`${bellows.origin}/register/available?username=newcomer`, token)).toBe(200);
  });

  test('frees a name that was never verified', async () => {
    const token = await appToken();
    const register = async () => (await post('/register', { ...fields, username: 'squatter' }, { token })).status;
    expect([await register(), await register()]).toEqual([200, 409]);
    await bellows.sql(`UPDATE accounts SET created_at = now() - interval '25 hours' WHERE username = 'squatter'`);
    expect(await register()).toBe(200);
  });

  test('is closed by default in federation mode', async () => {
    expect(await bellows.admin('/tenants', { host: 'Forge.Example' })).toMatchObject({
      host: 'forge.example',
      origin: 'https://forge.example',
      mode: 'federation',
      registration: 'closed',
    });
    const there = { headers: { host: 'forge.example' } };
    const app = (await post('/oauth/apps', { client_name: 'App', redirect_uris: OOB }, there)).json;
    const token = (await post('/oauth/token', { ...app, grant_type: 'client_credentials' }, there)).json.access_token;
    expect([
      (await request(`${bellows.origin}/register/enabled`, there)).status,
      (await post('/register', fields, { ...there, token })).status,
    ]).toEqual([403, 403]);
    expect((await post('/oauth/token', { ...app, grant_type: 'client_credentials' })).json.error).toBe(
      'invalid_client',
    );
  });

  test('needs no verification where no mail server is set, and codes expire', async () => {
    const plain = await Instance.start({ BELLOWS_CODE_LIFETIME: '1ms' });
    expect((await post('/register', fields, { token: await appToken(plain) }, plain)).json).toEqual({
      email_sent: false,
    });
    const app = await newApp({}, plain);
    const { code } = resultOf(
      await post('/oauth/authorize', { ...fields, client_id: app.client_id, response_type: 'code' }, {}, plain),
    );
    const issuedBy = Date.now();
    await until('the clock to move on', () => Date.now() > issuedBy + 2);
    expect((await post('/oauth/token', { ...app, grant_type: 'authorization_code', code }, {}, plain)).json).toEqual({
      error: 'invalid_grant',
      error_description: 'The code has expired.',
    });
  });
});

describe('authorization', () => {
  test('the consent page says what "read" means, shows names as text, and cannot be framed', async () => {
    const { client_id } = await newApp({ client_name: '<script>alert(1)</script>' });
    const { text, headers } = await request(
      `${bellows.origin}/oauth/authorize?${new URLSearchParams({ client_id, response_type: 'code', scope: 'read', state: '"><img>' })}`,
    );
    expect(text).toMatch(/Full access.*Despite its name/);
    expect(text).toContain('&lt;script&gt;');
    expect(text).not.toMatch(/<script|<img/);
    expect(headers['content-security-policy']).toMatch(/default-src 'none'.*frame-ancestors 'none'/);
  });

  test('the result goes back with the state, but never to an address that was not registered', async () => {
    const { client_id } = await newApp();
    expect(
      resultOf(
        await consent({ client_id, state: 'a b&c' }, { username: ' Member ', passphrase: PASSPHRASE.normalize('NFD') }),
      ),
    ).toEqual({ from: 'bellows', code: expect.any(String), state: 'a b&c', iss: bellows.origin });
    expect(resultOf(await consent({ client_id }, { decision: 'deny' })).error).toBe('access_denied');
    expect(resultOf(await consent({ client_id, response_type: 'token' })).error).toBe('unsupported_response_type');
    for (const wrong of [{ redirect_uri: 'https://app.example/other' }, { client_id: 'unknown' }]) {
      const { status, headers } = await consent({ client_id, ...wrong });
      expect([status, headers.location]).toEqual([400, undefined]);
    }
    for (const redirect_uris of ['http://app.example/', 'javascript:alert(1)', 'https://app.example/#x'])
      expect((await newApp({ redirect_uris })).error).toBe('invalid_redirect_uri');
  });

  test('a code works once, for its own client and address, and a second use revokes its token', async () => {
    const app = await newApp();
    const code = await codeFor(app);
    expect((await redeem(await newApp(), code)).json.error).toBe('invalid_grant');
    expect((await redeem({ ...app, client_secret: 'wrong' }, code)).json.error).toBe('invalid_client');
    expect((await redeem(app, code, { redirect_uri: OOB })).json.error).toBe('invalid_grant');
    const answers = await Promise.all([1, 2, 3].map(() => redeem(app, code)));
    const tokens = answers.flatMap(({ json }) => json.access_token ?? []);
    expect(tokens).toHaveLength(1);
    expect(await statusOf(`${bellows.origin}/oauth/verify_credentials`, tokens[0])).toBe(401);
  });

  test('PKCE binds a code to its verifier, and a client without a secret must use it', async () => {
    const app = await newApp({ token_endpoint_auth_method: 'none', redirect_uris: 'http://127.0.0.1/done' });
    const redirect_uri = 'http://127.0.0.1:4321/done';
    const code_verifier = crypto.randomBytes(32).toString('base64url');
    const challenge = {
      redirect_uri,
      code_challenge: crypto.hash('sha256', code_verifier, 'base64url'),
      code_challenge_method: 'S256',
    };
    for (const weak of [{ redirect_uri }, { ...challenge, code_challenge_method: 'plain' }])
      expect(resultOf(await consent({ ...app, ...weak })).error).toBe('invalid_request');
    const code = await codeFor(app, challenge);
    const statuses = [];
    for (const fields of [{}, { code_verifier: 'wrong' }, { code_verifier }])
      statuses.push((await redeem(app, code, { redirect_uri, ...fields })).status);
    expect(statuses).toEqual([400, 400, 200]);
    expect((await post('/oauth/token', { ...app, grant_type: 'client_credentials' })).json.error).toBe(
      'unauthorized_client',
    );
  });

  test('the metadata leads to revocation, which only the token’s own client can ask for', async () => {
    const metadata = await read(`${bellows.origin}/.well-known/oauth-authorization-server`);
    expect(metadata).toMatchObject({
      issuer: bellows.origin,
      code_challenge_methods_supported: ['S256'],
      scopes_supported: ['read', 'readonly', 'git'],
    });
    const app = await newApp();
    const headers = { authorization: `Basic ${btoa(`${app.client_id}:${app.client_secret}`)}` };
    const token = (await request(metadata.token_endpoint, { form: { grant_type: 'client_credentials' }, headers })).json
      .access_token;
    const verify = () => statusOf(`${bellows.origin}/oauth/verify_credentials`, token);
    expect([(await post('/oauth/revoke', { ...(await newApp()), token })).status, await verify()]).toEqual([400, 200]);
    expect([
      (await request(metadata.revocation_endpoint, { form: { token }, headers })).status,
      await verify(),
    ]).toEqual([200, 401]);
    expect((await post('/oauth/revoke', { ...app, token })).status).toBe(200);
  });

  test('narrow scopes allow their own work and no other, and cannot be widened', async () => {
    const [full, reading, pushing] = [await personWith('read'), await personWith('readonly'), await personWith('git')];
    const repository = await full.createRepository();
    const tree = await WorkTree.init();
    await tree.commit('Work');
    const abilities = async (person) => [
      await statusOf(person.inbox, person.token),
      (await person.submit({ type: 'Note', content: 'Hi' })).status,
      await tree.git('push', person.remote(repository), 'main').then(
        () => 'pushed',
        (error) => /scope/.exec(error.message)?.[0],
      ),
    ];
    expect([await abilities(reading), await abilities(pushing), await abilities(full)]).toEqual([
      [200, 403, 'scope'],
      [403, 403, 'pushed'],
      [200, 201, 'pushed'],
    ]);

    const narrow = await newApp({ scopes: 'git' });
    expect(resultOf(await consent({ client_id: narrow.client_id, scope: 'read' })).error).toBe('invalid_scope');
    const app = await newApp();
    expect((await redeem(app, await codeFor(app, { scope: 'git' }), { scope: 'read' })).json.error).toBe(
      'invalid_scope',
    );
    expect(await statusOf(full.inbox, await appToken())).toBe(403);
  });

  test('guessing is throttled for one account, also in parallel', async () => {
    await bellows.addPerson('target', { passphrase: PASSPHRASE });
    const { client_id } = await newApp();
    const guesses = await Promise.all(
      Array.from({ length: 14 }, (_, n) => consent({ client_id }, { username: 'target', passphrase: `guess ${n}` })),
    );
    expect(guesses.map(({ status }) => status).sort()).toEqual([...Array(10).fill(401), ...Array(4).fill(429)]);
    expect(await consent({ client_id }, { username: 'TARGET' })).toMatchObject({
      status: 429,
      headers: { 'retry-after': expect.stringMatching(/^\d+$/) },
    });
    expect((await consent({ client_id })).status).toBe(303);
  });

  test('no passphrase, secret, code or token is stored as it is', async () => {
    const app = await newApp();
    const code = await codeFor(app);
    const { access_token } = (await redeem(app, code)).json;
    const tables = ['accounts', 'oauth_clients', 'authorization_codes', 'access_tokens'];
    const dump = JSON.stringify(
      await bellows.sql(tables.map((table) => `SELECT t::text FROM ${table} t`).join(' UNION ALL ')),
    );
    for (const secret of [PASSPHRASE, app.client_secret, code, access_token]) {
      for (const form of [secret, Buffer.from(secret).toString('hex')]) expect(dump + bellows.log).not.toContain(form);
    }
    expect(dump).toContain('$argon2id$v=19$m=19456');
  });
});

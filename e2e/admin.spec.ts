import fs from 'node:fs';
import { CookieJar } from './support/cookie-jar.js';
import { comment, openIssue, startProject } from './support/forge.js';
import { read, request } from './support/http.js';
import { Instance } from './support/instance.js';
import { Peer } from './support/peer.js';
import { ROOT, runToEnd } from './support/processes.js';
import { until } from './support/scratch.js';

let instance: Instance;
let peer: Peer;

beforeAll(async () => {
  [instance, peer] = await Promise.all([Instance.start({ BELLOWS_SWEEP_INTERVAL: '200ms' }), Peer.start()]);
});

const admin = (args: string[], env = {}) =>
  runToEnd([process.execPath, 'bin/bellows.js', 'admin', ...args], { ...instance.env, ...env });
const answer = async (...args: string[]) => JSON.parse((await admin([...args, '--json'])).output);

test('the command makes a tenant, a token limited to it and a person, and all of that is in the audit log', async () => {
  const host = `cli.${instance.host}`;
  expect(await answer('tenants', 'create', host, '--registration', 'closed')).toMatchObject({
    host,
    state: 'active',
    registration: 'closed',
  });
  const { id, token } = await answer('tokens', 'create', host, 'help\u001b[2Jdesk');
  const limited = { BELLOWS_ADMIN_TOKEN: token };
  expect(await admin(['people', 'create', host, 'Ada', '--passphrase', 'a hidden phrase'], limited)).toEqual({
    code: 0,
    output: expect.stringMatching(/^id +http.*\ntoken +\w{64}\n$/),
  });
  expect((await admin(['people', 'list', host], limited)).output).toMatch(
    /^USERNAME +ID +EMAIL +ADMIN +CREATED AT\nada +http\S+ +- +false +\d{4}-/,
  );
  expect(await admin(['tenants', 'quotas', host, '--max-people', '5'], limited)).toEqual({
    code: 1,
    output: expect.stringContaining('limited to its own tenant'),
  });

  const { items: log } = await instance.admin('/audit?limit=4');
  expect(log).toMatchObject([
    { action: expect.stringMatching(/^PATCH .*quotas/), status: 403, caller: `token ${id} (help [2Jdesk)` },
    { tenant: host, status: 201, fields: { username: 'Ada', passphrase: '…' } },
    { tenant: host, caller: 'operator' },
    { action: 'POST /admin/v1/tenants', fields: { host, registration: 'closed' } },
  ]);
  expect([await instance.tablesHolding('a hidden phrase'), await instance.tablesHolding(token)]).toEqual([[], []]);
  await instance.call('DELETE', `/tenants/${host}/tokens/${id}`);
  expect((await instance.call('GET', `/tenants/${host}/people`, { token })).status).toBe(401);
  expect(await admin(['tenants', 'delete', host])).toEqual({ code: 1, output: expect.stringContaining('--yes') });
});

test('the OpenAPI document has every admin route that the command calls, with the fields that it sends, and no other', async () => {
  const { ADMIN_CALLS } = await import(`${ROOT}dist/apps/cli/src/admin/calls.js`);
  const { paths } = await read(`${instance.origin}/openapi.json`);
  const called = new Set();
  for (const [, route, , options = ''] of Object.values(ADMIN_CALLS).flat() as string[][])
    for (const scope of ['', '/tenants/<host>']) {
      const [method, address] = route
        .replace('~', scope)
        .replace(/<(\w+)>/g, '{$1}')
        .split(' ');
      const { parameters, requestBody } = paths[`/admin/v1${address}`][method.toLowerCase()];
      const fields = [
        ...parameters.map(({ name }) => name),
        ...Object.keys(requestBody?.content['application/json']?.schema.properties ?? {}),
      ];
      const sent = options
        .replace(/yes!|!/g, '')
        .replace(/-(.)/g, (_, letter) => letter.toUpperCase())
        .split(' ')
        .filter(Boolean);
      expect(fields).toEqual(expect.arrayContaining(sent));
      called.add(`${method.toLowerCase()} /admin/v1${address}`);
    }
  const served = Object.keys(paths).flatMap((address) =>
    address.startsWith('/admin/') ? Object.keys(paths[address]).map((method) => `${method} ${address}`) : [],
  );
  expect(called).toEqual(new Set(served));
  expect(paths['/oauth/token'].post.requestBody.content['application/json'].schema.required).toEqual(['grant_type']);
});

test("an activity's history has its receipt, its verdict and each attempt to deliver", async () => {
  const [person, follower] = [await instance.addPerson('historic'), (await Peer.start()).addActor()];
  let refusals = 2;
  follower.peer.answer = () => (refusals-- > 0 ? 503 : 202);
  const follow = await follower.follow(person);
  const forged = await follower.send(person, { type: 'Like', object: person.id }, { keyId: `${follower.id}#missing` });
  await instance.idle();
  const outcomes = async (activity) => (await instance.history(activity)).map(({ outcome }) => outcome);
  expect([await outcomes(follow), await outcomes(forged), await outcomes(await follower.answerTo(follow))]).toEqual([
    ['received', 'verified', 'applied'],
    expect.arrayContaining(['received', 'refused']),
    ['published', 'failed', 'failed', 'delivered'],
  ]);
  expect((await admin(['history', forged.id])).output).toMatch(/OUTCOME[^]*refused .*does not verify/);
});

test('deleting a tenant tells its followers, and leaves no row or file but its audit log', async () => {
  const host = await instance.addTenant('doomed');
  const owner = await instance.addPerson('owner', { host });
  const { repository, issues } = await startProject(owner);
  await comment(owner, await openIssue(owner, issues), 'Soon gone');
  await instance.admin(`/tenants/${host}/webhooks`, { url: `${peer.origin}/events`, events: ['star.created'] });
  const follower = (await Peer.start()).addActor();
  for (const actor of [owner, repository]) await follower.follow(actor);
  const files = () =>
    fs.globSync(`${instance.env.BELLOWS_DATA_DIR}/repositories/*/${repository.id.split('/').at(-1)}*`);
  expect(files()).toHaveLength(1);

  expect((await instance.call('DELETE', `/tenants/${instance.host}`)).json.code).toBe('first-tenant');
  expect(await answer('tenants', 'delete', host, '--yes')).toMatchObject({ state: 'deleting' });
  await until('the tenant to go', async () => (await request(owner.id)).json.code === 'unknown-host');
  expect(
    follower
      .received('Delete')
      .map(({ actor }) => actor)
      .sort(),
  ).toEqual([owner.id, repository.id].sort());
  expect([files(), await instance.tablesHolding(host), await instance.tablesHolding('event webhook')]).toEqual([
    [],
    ['audit_log'],
    [],
  ]);
  expect(await instance.addTenant('doomed')).toBe(host);
  expect((await instance.admin(`/tenants/${host}/audit`)).items).toEqual([]);
});

// The console's job board needs BullMQ.
test('a copy of a cookie is worthless after signing out, leaving the console, or signing in again', async () => {
  await instance.addPerson('careful', { passphrase: 'the passphrase' });
  const browser = new CookieJar(instance.origin);
  const enter = async () => {
    await browser.signIn('careful', 'the passphrase');
    await browser.submit('/console/forms/operator', { token: instance.env.BELLOWS_ADMIN_TOKEN });
    return browser.copy();
  };
  const access = (each: CookieJar) =>
    Promise.all(
      ['/me/settings', '/console/tenants', '/console/jobs/api/queues'].map((route) => each.copy().opens(route)),
    );
  const [replaced, copy] = [await enter(), await enter()];
  expect([await access(replaced), await access(copy)]).toEqual([Array(3).fill(false), Array(3).fill(true)]);
  await browser.submit('/console/forms/leave');
  expect(await access(copy)).toEqual([true, false, false]);
  await browser.submit('/forms/sign-out');
  expect(await access(copy)).toEqual([false, false, false]);
});

import fs from 'node:fs';
import { comment, openIssue, startProject } from './support/forge.js';
import { idOf, PUBLIC, read, request, statusOf } from './support/http.js';
import { Instance } from './support/instance.js';
import { isSigned, Peer } from './support/peer.js';
import { Person } from './support/person.js';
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

test("a person's tokens are made, listed and revoked, and their account is changed", async () => {
  const person = await instance.addPerson('keeper');
  const under = `/tenants/${instance.host}/people/keeper`;
  const { token } = await instance.admin(`${under}/tokens`, { scope: 'readonly' });
  expect([
    await statusOf(person.inbox, token),
    (await new Person(person.document, token).submit({ type: 'Note' })).status,
  ]).toEqual([200, 403]);
  const [, { id, scopes }] = (await instance.admin(`${under}/tokens`)).items;
  await instance.call('DELETE', `${under}/tokens/${id}`);
  expect([scopes, await statusOf(person.inbox, token), await statusOf(person.inbox, person.token)]).toEqual([
    ['readonly'],
    401,
    200,
  ]);

  await instance.call('PATCH', under, { json: { admin: true, email: 'keeper@example.org' } });
  expect((await instance.admin(`/tenants/${instance.host}/people`)).items).toContainEqual(
    expect.objectContaining({ id: person.id, admin: true, email: 'keeper@example.org' }),
  );
});

test('quotas hold against requests that come together, and can be lifted', async () => {
  const host = await instance.addTenant('small');
  const limit = (json) => instance.call('PATCH', `/tenants/${host}/quotas`, { json });
  const owner = await instance.addPerson('owner', { host });
  await limit({ maxPeople: 2, maxRepositories: 1 });
  const answers = await Promise.all(
    ['a', 'b', 'c', 'd'].map((username) => instance.call('POST', `/tenants/${host}/people`, { json: { username } })),
  );
  expect(answers.map(({ status, json }) => json.code ?? status).sort()).toEqual([
    201,
    'over-quota',
    'over-quota',
    'over-quota',
  ]);
  await owner.createRepository('one');
  await expect(owner.createRepository('two')).rejects.toThrow('quota of repositories, which is 1');
  await limit({ maxRepositories: 'none' });
  expect(await owner.createRepository('two')).toMatchObject({ name: 'two' });
});

test('a paused peer is sent nothing, shows in the health lists, and gets all of it in order afterwards', async () => {
  const [author, follower] = [await instance.addPerson('paused'), (await Peer.start()).addActor()];
  const { origin } = follower.peer;
  await follower.follow(author);
  await instance.idle();
  await instance.admin('/peers/pause', { origin }, 200);
  const notes = [await author.note('One'), await author.note('Two')];
  await until('both to wait', async () =>
    (await instance.admin('/queues')).items.some(({ lane, held }) => lane === 'delivery' && held === 2),
  );
  expect(await instance.admin('/peers')).toMatchObject({
    paused: [origin],
    items: [{ origin, pending: 2, isPaused: true }],
  });
  expect(follower.received('Create')).toEqual([]);

  await instance.admin('/peers/resume', { origin }, 200);
  await instance.idle();
  expect(follower.received('Create').map(idOf)).toEqual(notes.map(idOf));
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

test('a suspended tenant serves nothing and sends nothing, and loses nothing', async () => {
  const host = await instance.addTenant('suspended');
  const [author, follower] = [await instance.addPerson('author', { host }), (await Peer.start()).addActor()];
  await follower.follow(author);
  await instance.admin('/peers/pause', { origin: follower.peer.origin }, 200);
  const note = await author.note('Held');
  await instance.outcome(note, 'pending');
  await instance.admin(`/tenants/${host}/suspend`, {}, 200);
  await instance.admin('/peers/resume', { origin: follower.peer.origin }, 200);

  for (const { status, headers } of [
    await request(author.id),
    await author.submit({ type: 'Note' }),
    await follower.post(author.inbox, follower.composeNote(author)),
  ])
    expect([status, headers['retry-after']]).toEqual([503, '3600']);
  // Another tenant's delivery to the same peer shows that the workers have had their chance.
  await follower.follow(await instance.addPerson('neighbour'));
  expect(follower.received('Create')).toEqual([]);
  await instance.admin(`/tenants/${host}/resume`, {}, 200);
  expect(await follower.receives('the Note', ({ id }) => id === note.id)).toMatchObject({
    object: { content: 'Held' },
  });
});

test('deleting a person removes what they wrote, tells who has heard of them, and frees no name', async () => {
  const person = await instance.addPerson('leaver', { email: 'erasable@example.org' });
  const [follower, penFriend] = [peer.addActor(), (await Peer.start()).addActor()];
  const named = (await Peer.start()).addActor();
  await follower.follow(person);
  await person.post({ type: 'Update', object: { id: person.id, name: 'erasable' } });
  const notes = [
    await person.note('erasable', { to: [PUBLIC, named.id] }),
    await person.note('erasable', { to: [penFriend.id] }),
  ];
  await person.gets(await penFriend.deliver(person, penFriend.composeNote(person, 'erasable')));
  const { repository } = await startProject(person);
  await instance.idle();

  await instance.sql('DELETE FROM deliveries');
  const address = `/tenants/${instance.host}/people/leaver`;
  expect((await instance.call('DELETE', address)).json).toMatchObject({
    code: 'last-admin',
    detail: expect.stringContaining(repository.id),
  });
  expect((await instance.call('DELETE', `${address}?withResources=true`)).status).toBe(204);
  for (const { peer: server } of [follower, penFriend, named]) {
    const farewell = await server.receives(
      'the Delete',
      ({ type, object }) => type === 'Delete' && object === person.id,
    );
    expect(await isSigned(farewell, person.document.publicKey)).toBe(true);
  }
  await instance.idle();
  expect(await Promise.all([person, repository, notes[0].object].map((each) => statusOf(each)))).toEqual([
    410, 410, 410,
  ]);
  expect([await statusOf(person.inbox, person.token), await instance.tablesHolding('erasable')]).toEqual([401, []]);
  expect(
    (await instance.call('POST', `/tenants/${instance.host}/people`, { json: { username: 'leaver' } })).status,
  ).toBe(409);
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

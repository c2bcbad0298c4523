import { startProject } from '../../e2e/support/forge.js';
import { idOf, PUBLIC, request, statusOf } from '../../e2e/support/http.js';
import { isSigned, Peer } from '../../e2e/support/peer.js';
import { Person } from '../../e2e/support/person.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let instance: Instance;
let peer: Peer;

beforeAll(async () => {
  [instance, peer] = await Promise.all([Instance.start({ BELLOWS_SWEEP_INTERVAL: '200ms' }), Peer.start()]);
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

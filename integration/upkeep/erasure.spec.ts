import { settled } from '../../e2e/support/access.js';
import { comment, offer, openIssue } from '../../e2e/support/forge.js';
import { PUBLIC } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, peer: Peer, owner: Person, visitor: Person, repository;

beforeAll(async () => {
  [bellows, peer] = await Promise.all([
    Instance.start({ BELLOWS_KEEP_HISTORY: '500ms', BELLOWS_SWEEP_INTERVAL: '500ms' }),
    Peer.start(),
  ]);
  const host = `127.0.0.1:${bellows.env.PORT}`;
  await bellows.admin('/tenants', { host });
  [owner, visitor] = await Promise.all([bellows.addPerson('owner'), bellows.addPerson('visitor', { host })]);
  await bellows.admin(`/tenants/${bellows.host}/webhooks`, { url: `${peer.origin}/events` });
  repository = await owner.createRepository();
});

/** Without the events, which are pruned with their deliveries, and so may have gone already. */
const recordsOf = async (text: string) =>
  (await bellows.tablesHolding(text)).filter((table) => table !== 'webhook_events');

async function expectErased(text: string) {
  let tables;
  await until('erasure', async () => (tables = await bellows.tablesHolding(text)).length === 0, 20).catch(
    () => undefined,
  );
  expect(tables).toEqual([]);
}

/** Waits for a whole pass that begins after now. */
async function nextPass() {
  const [{ now }] = await bellows.sql('SELECT now()::text');
  const done = 'SELECT FROM erasure_pass WHERE position IS NULL AND started_at > $1';
  await until('a pass', async () => (await bellows.sql(done, now)).length);
}

test('every version of a deleted note or comment goes, on each tenant that had it, and the rest stays whole', async () => {
  await visitor.follow(owner);
  const issue = await openIssue(owner, repository, 'Stays');
  const [{ object: note }, remark] = [await owner.note('apple 1'), await comment(visitor, issue, 'apple 2')];
  const kept = [await owner.note('Stays'), await owner.post({ type: 'Like', object: issue.id, content: 'Stays' })];
  await owner.post({ type: 'Update', object: { id: note.id, content: 'apple 3' } });
  await visitor.request({ type: 'Update', object: { id: remark.id, content: 'apple 4' } });
  await settled([bellows]);
  expect(await recordsOf('apple')).toEqual(['activities', 'objects']);

  await owner.post({ type: 'Delete', object: note.id });
  await visitor.request({ type: 'Delete', object: remark.id });
  await expectErased('apple');
  expect(await Promise.all(kept.map((activity) => owner.read(activity)))).toEqual(kept);
  expect((await visitor.received()).filter(({ object }) => object?.id === note.id)).toMatchObject(
    ['Delete', 'Update', 'Create'].map((type) => ({ type, actor: owner.id, object: { type: 'Tombstone' } })),
  );
});

test('a deleted ticket or release goes from its Offer, its Edits, the feeds and the events', async () => {
  const issue = await openIssue(visitor, repository, 'banana 1', { source: 'banana 2' });
  await visitor.request({ type: 'Edit', object: { id: issue.id, summary: 'banana 3' } });
  const release = await offer(owner, repository, { type: 'Release', name: 'v1', summary: 'banana 4' });
  await settled([bellows]);
  expect(await recordsOf('banana')).toEqual(['activities', 'items', 'objects', 'search_entries']);
  for (const { id } of [issue, release]) await owner.request({ type: 'Delete', object: id });
  await expectErased('banana');
});

test("a person's Accept cannot erase what another has offered", async () => {
  const [intruder, target] = [await bellows.addPerson('intruder'), repository.ticketsTrackedBy];
  const offered = await owner.post({ type: 'Offer', target, object: { type: 'Ticket', summary: 'Stands' } });
  const { object: note } = await intruder.note('Gone');
  await intruder.post({ type: 'Delete', object: note.id });
  await intruder.post({ type: 'Accept', to: [owner.id], object: offered.id, result: note.id });
  await settled([bellows]);
  await nextPass();
  expect(await owner.read(offered)).toEqual(offered);
});

test('a deleted repository takes its description and its tickets along', async () => {
  const doomed = await owner.createRepository('doomed', { summary: 'cherry 1' });
  await owner.request({ type: 'Edit', object: { id: doomed.id, summary: 'cherry 2' } });
  await openIssue(owner, doomed, 'cherry 3');
  await settled([bellows]);
  await owner.request({ type: 'Delete', object: doomed.id });
  await expectErased('cherry');
});

test("an actor elsewhere takes along what it wrote, and cannot erase a neighbour's words or its own later ones", async () => {
  const [leaver, neighbour] = [peer.addActor(), peer.addActor()];
  await leaver.deliver(owner, leaver.composeNote(owner, 'damson 1'));
  await leaver.send(owner, { type: 'Update', object: { ...leaver.document, summary: 'damson 2' } });
  await leaver.send(owner, { type: 'Create', object: { type: 'Note', content: 'damson 3' } });
  const offered = await neighbour.send(owner, {
    type: 'Offer',
    target: owner.id,
    object: { type: 'Note', content: 'elder 1' },
  });
  const own = await owner.post({
    type: 'Offer',
    to: [PUBLIC],
    target: visitor.id,
    object: { type: 'Note', content: 'elder 2' },
  });
  const result = `${leaver.id}/made`;
  for (const object of [offered.id, own.id]) await leaver.send(owner, { type: 'Accept', object, result });
  for (const object of [neighbour.id, result, leaver.id]) await leaver.send(owner, { type: 'Delete', object });
  await expectErased('damson');
  await owner.gets(await leaver.deliver(owner, leaver.composeNote(owner, 'elder 3')));
  await nextPass();
  const holding = `SELECT DISTINCT substring(convert_from(body, 'UTF8') FROM 'elder \\d') AS text FROM activities ORDER BY 1`;
  expect((await bellows.sql(holding)).map(({ text }) => text)).toEqual(['elder 1', 'elder 2', 'elder 3', null]);
});

test('what waits for a peer is delivered as it was published, and erased afterwards', async () => {
  const slow = await Peer.start();
  const reader = slow.addActor();
  await bellows.admin('/peers/pause', { origin: slow.origin }, 200);
  const { object } = await owner.note('fig', { to: [reader.id] });
  await owner.post({ type: 'Delete', object: object.id });
  await nextPass();
  await bellows.admin('/peers/resume', { origin: slow.origin }, 200);
  await expectErased('"fig"');
  expect(reader.received('Create')).toMatchObject([{ object: { content: 'fig' } }]);
});

test('a dead letter keeps no deleted text, and a pass reaches what lies under many later activities', async () => {
  const refuser = await Peer.start();
  refuser.answer = () => 400;
  const { object } = await owner.note('grape', { to: [refuser.addActor().id] });
  const letters = async () => (await bellows.admin('/dead-letters')).items.map(({ activity }) => activity);
  await until('a dead letter', async () => (await letters()).length);
  await bellows.sql(`
    INSERT INTO activities (tenant_id, uri, digest, type, actor_uri, is_public, body)
    SELECT 1, 'urn:filler:' || n, sha256(n::text::bytea), 'Like', '', false, '{}' FROM generate_series(1, 1200) AS n;
    INSERT INTO webhook_events (tenant_id, uri, type, body)
    SELECT 1, 'urn:uuid:' || n, 'star.created', '{"data":"guava"}' FROM generate_series(1, 1200) AS n`);
  const deletion = await owner.post({ type: 'Delete', object: object.id });
  await expectErased('grape');
  await expectErased('guava');
  await bellows.idle();
  expect(await letters()).toEqual([deletion.id]);
});

test('a person with more than a batch of activities and of inbox items is removed whole', async () => {
  const person = await bellows.addPerson('prolific');
  await bellows.sql(
    `WITH person AS (SELECT * FROM actors WHERE uri = $1), added AS (
      INSERT INTO activities (tenant_id, uri, digest, type, actor_uri, local_actor_id, is_public, body)
      SELECT tenant_id, uri || n, sha256((uri || n)::bytea), 'Like', uri, CASE WHEN n % 2 = 0 THEN id END, false, '{"content":"kiwi"}'
      FROM person, generate_series(1, 2200) AS n RETURNING id, local_actor_id
    )
    INSERT INTO inbox_items (actor_id, identity, activity_id, is_listed)
    SELECT person.id, gen_random_uuid(), added.id, true FROM person, added WHERE local_actor_id IS NULL`,
    person.id,
  );
  expect((await bellows.call('DELETE', `/tenants/${bellows.host}/people/prolific`)).status).toBe(204);
  expect(await bellows.tablesHolding('kiwi')).toEqual([]);
});

test('console sessions that have expired are pruned, and so are accounts that were never verified', async () => {
  await bellows.sql(`
    INSERT INTO console_sessions VALUES ('over', 1, now()), ('open', 1, now() + interval '1 hour');
    INSERT INTO accounts (tenant_id, username, created_at) VALUES (1, 'over', now() - interval '25 hours'), (1, 'open', now())`);
  const left = `SELECT encode(hash, 'escape') AS name FROM console_sessions UNION ALL SELECT username FROM accounts WHERE actor_id IS NULL`;
  await until('pruning', async () => (await bellows.sql(left)).length <= 2);
  expect(await bellows.sql(left)).toEqual([{ name: 'open' }, { name: 'open' }]);
});

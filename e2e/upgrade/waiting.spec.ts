import fs from 'node:fs';
import { Redis } from 'ioredis';
import { Webhook } from 'standardwebhooks';
import { WorkTree } from '../support/git.js';
import { idOf, items, read, request, statusOf } from '../support/http.js';
import { hasRedis, startRedis } from '../support/infrastructure.js';
import { Instance } from '../support/instance.js';
import { isSigned } from '../support/peer.js';
import { testWith } from '../support/processes.js';
import { until } from '../support/scratch.js';
import { configureRelease, OldDesk, quiet, useTodaysCode } from './release.js';
import { ReleasedDatabase } from './released-schema.js';
import { RELEASES } from './releases.js';
import { type Backlog, leaveBacklog } from './waiting/backlog.js';
import { type Scene, setScene } from './waiting/scene.js';

const JOB_KINDS = 'compare copy darcs-push discard merge mirror open refresh report revise'.split(' ');

const CASES = RELEASES.flatMap((release) =>
  ['PostgreSQL', ...(hasRedis() ? ['Redis'] : [])].map((queues) => ({ ...release, queues })),
);

/** A job for a lane has a deduplication id of its name, a space and the lane's key. */
async function queuesWithJobsIn(url: string) {
  const redis = new Redis(url);
  const keys = await redis.keys('bull:*:de:* *').finally(() => redis.disconnect());
  return keys.map((key) => key.split(':')[1]);
}

const filesOf = ({ env }: Instance, { id }) =>
  fs.globSync(`**/${id.split('/').at(-1)}*`, { cwd: String(env.BELLOWS_DATA_DIR) });

const oldestFirst = async (collection: string) => (await items(collection)).reverse();

const logOf = async ({ cloneUri }) => (await WorkTree.clone(cloneUri[0])).git('log', '--format=%s');

describe.each(CASES)('the work that a release of format $format left, with its queues in $queues', (release) => {
  let instance: Instance, scene: Scene, backlog: Backlog, left, heardBefore: number;

  /** What the peer has had from one sender since the upgrade. */
  const heardFrom = ({ id }) => scene.peer.received.slice(heardBefore).filter(({ activity }) => activity.actor === id);
  const newsFrom = (sender) => heardFrom(sender).map(({ activity }) => activity);
  const pushesOf = (repository) => newsFrom(repository).filter(({ type }) => type === 'Push');
  const answersTo = async (person, { id }) =>
    (await person.received()).filter(({ type, object }) => ['Accept', 'Reject'].includes(type) && idOf(object) === id);

  beforeAll(async () => {
    const redis = release.queues === 'Redis' ? await startRedis() : undefined;
    instance = await configureRelease(release, { REDIS_URL: redis?.url, BELLOWS_SWEEP_INTERVAL: '1s' });
    const database = new ReleasedDatabase(await instance.startApart());
    scene = await setScene(release, instance);
    backlog = await leaveBacklog(scene, database);
    left = {
      emptyLanes: await database.emptyLanes(),
      jobKinds: await database.jobKinds(),
      queues: await (redis ? queuesWithJobsIn(redis.url) : database.queuesWithJobs()),
      spooled: scene.hook.spooled().length,
      doomedFiles: filesOf(instance, scene.doomed.repository).length,
    };

    heardBefore = scene.peer.received.length;
    scene.peer.answer = scene.receiver.answer = () => 202;
    scene.sealed.serve();
    useTodaysCode(instance);
    await instance.startApart();
    await until("the release's hook to report", () => scene.hook.spooled().length === 0);
    await until(
      'the tenant to go',
      async () => (await instance.call('GET', `/tenants/${scene.leavingHost}`)).status === 404,
    );
    await quiet(instance);
  }, 600_000);

  test('was in every lane, with jobs to wake them', () => {
    const queues = 'verification inbox outbox delivery repository.default jobs.default changes'.split(' ');
    expect(left).toEqual({
      emptyLanes: [],
      jobKinds: JOB_KINDS.filter((kind) => scene.darcs || kind !== 'darcs-push'),
      queues: expect.arrayContaining(queues),
      spooled: 2,
      doomedFiles: 1,
    });
  });

  test('is applied once and in order, whichever lane it had reached, unless it was forged', async () => {
    const { widget, neighbour, reporter } = scene;
    const tickets = await oldestFirst(widget.issues.tickets);
    const titlesBy = ({ id }) =>
      tickets.filter(({ attributedTo }) => attributedTo === id).map(({ summary }) => summary);
    expect([titlesBy(neighbour), titlesBy(reporter), tickets.map(({ number }) => number)]).toEqual([
      ['Untold 1', 'Untold 2', 'In the inbox 1', 'In the inbox 2', 'In the outbox 1', 'In the outbox 2'],
      ['Applied', 'Unverified 1', 'Unverified 2'],
      [1, 2, 3, 4, 5, 6, 7, 8, 9],
    ]);
    for (const offer of backlog.offers) expect(await answersTo(neighbour, offer)).toMatchObject([{ type: 'Accept' }]);
    expect(newsFrom(widget.issues)).toMatchObject(backlog.messages.map(({ id }) => ({ type: 'Accept', object: id })));
    expect(await instance.history(backlog.forged)).toContainEqual(expect.objectContaining({ outcome: 'refused' }));
  });

  test('includes an Undo that waited for its Like', async () => {
    // It is applied only once the Like has come, and may then go before it or after.
    await instance.outcome(backlog.earlyUndo, 'applied');
    expect(await items((await read(backlog.note)).likes)).toEqual([]);
  });

  test('is delivered once and in order, signed with the keys that the peer holds', async () => {
    const { author, leaver, pushed, plain, widget, keys } = scene;
    expect(newsFrom(author).map(({ object }) => object.content)).toEqual([
      'Tried 1',
      'Tried 2',
      'Posted 1',
      'Posted 2',
    ]);
    for (const delivery of [author, leaver, pushed.repository, plain, widget.issues].flatMap(heardFrom))
      expect(await isSigned(delivery, keys[delivery.activity.actor])).toBe(true);
  });

  test('announces a new key with the old one, before it is used', async () => {
    const { rotator, keys } = scene;
    expect(newsFrom(rotator)).toMatchObject([{ type: 'Update' }, { object: { content: 'With the new key' } }]);
    const [update, note] = heardFrom(rotator);
    const { publicKey } = update.activity.object;
    expect(publicKey.id).not.toBe(keys[rotator.id].id);
    expect([await isSigned(update, keys[rotator.id]), await isSigned(note, publicKey)]).toEqual([true, true]);
  });

  test("announces each push, and each that the release's hook reports from another git server", async () => {
    const { pushed, plain, owner } = scene;
    expect(pushesOf(pushed.repository)).toMatchObject(
      backlog.pushes.map((hashAfter) => ({ hashAfter, attributedTo: owner.id, object: { totalItems: 1 } })),
    );
    expect(pushesOf(plain)).toMatchObject(backlog.reports.map((hashAfter) => ({ hashAfter })));
    expect(await items((await read(pushed.repository.releasesTrackedBy)).releases)).toMatchObject([
      { name: 'v1', content: '<p>The <em>first</em></p>' },
    ]);
  });

  testWith('darcs')('announces each Darcs push', async () => {
    const pushes = (await oldestFirst(scene.darcs!.repository.outbox)).filter(({ type }) => type === 'Push');
    expect(pushes.map(({ object }) => object.orderedItems.map(({ summary }) => summary))).toEqual([
      ['First'],
      ['Second'],
      ['Third'],
    ]);
  });

  test('opens, revises, refreshes, merges and discards merge requests', async () => {
    const { owner, neighbour, widget, toRevise, toRefresh } = scene;
    const { merge, open, revise } = backlog.requests;
    const answers = await Promise.all([
      answersTo(owner, merge),
      answersTo(neighbour, open),
      answersTo(neighbour, revise),
    ]);
    expect(answers).toMatchObject(Array(3).fill([{ type: 'Accept' }]));
    expect(await logOf(widget.repository)).toBe('Mend\nStart');
    const states = ['open', 'merged'].map(
      async (state) => (await items(`${widget.patches.tickets}?state=${state}`)).length,
    );
    expect(await Promise.all(states)).toEqual([3, 1]);
    for (const ticket of [answers[1][0].result, toRevise, toRefresh])
      expect((await request((await read(ticket)).attachment.mrDiff.href)).text).toContain('+More');
    const refs = await widget.tree.git('ls-remote', 'origin');
    expect(refs).toContain((await read(toRevise.attachment.object)).ref);
    expect(refs).not.toContain(backlog.deletedRef);
  });

  test("forks, updates a mirror, and removes a deleted repository's files", async () => {
    const answers = await answersTo(scene.neighbour, backlog.requests.fork);
    expect(answers).toMatchObject([{ type: 'Accept' }]);
    // The fork and the merge are in no order.
    expect(await logOf(await read(answers[0].result))).toMatch(/^(Mend\n)?Start$/);
    expect(await logOf(scene.mirror)).toBe('Mend more\nMend\nStart');
    expect(filesOf(instance, scene.doomed.repository)).toEqual([]);
  });

  test("acts on a forge's webhooks, and compares its refs", async () => {
    const { releases } = await read((await read(scene.attached)).releasesTrackedBy);
    expect(await oldestFirst(releases)).toMatchObject([{ name: 'v1' }, { name: 'v2' }]);
    expect(pushesOf(scene.attached)).toMatchObject([{ hashAfter: backlog.unreported }]);
  });

  test('reaches the feed, search and the event webhook', async () => {
    const { widget, receiver, webhook } = scene;
    const titles = (await oldestFirst(widget.issues.tickets)).map(({ summary }) => summary);
    const titlesIn = (texts: string[]) => texts.flatMap((text) => titles.filter((title) => text.includes(title)));
    const feed = await oldestFirst(`${widget.repository.id}/activity/outbox`);
    const events = receiver.received.map(({ body, headers }) =>
      new Webhook(webhook.secret).verify(String(body), headers),
    );
    expect(titlesIn(feed.map(({ object }) => object.content))).toEqual(titles);
    expect(events.map(({ data }) => data.ticket.title)).toEqual(titles);
    expect((await read(`${instance.origin}/search?q=untold`)).totalItems).toBe(2);
  });

  test('keeps the sealed content that could not be fetched before', async () => {
    const { sealed, author } = scene;
    await instance.outcome(backlog.mention, 'kept');
    expect(await OldDesk.signedIn(release, author).bellows('cas', 'get', sealed.magnet)).toBe(sealed.content);
  });

  test('ends a pseudonym and a tenant, renews a Grant, and prunes an old dead letter', async () => {
    const { owner, leaver, pushed, grant, deadLetters } = scene;
    await until('the pseudonym to end', async () => (await statusOf(backlog.pseudonym)) === 410);
    expect(newsFrom(leaver)).toMatchObject([{ type: 'Delete' }]);

    await owner.receives(
      'a successor',
      ({ type, context, id }) => type === 'Grant' && context === grant.context && id !== grant.id,
    );
    const grants = (await owner.received()).filter(
      ({ type, context }) => type === 'Grant' && context === pushed.repository.id,
    );
    expect(grants).toMatchObject([{ object: 'admin' }, { id: grant.id }]);

    const letters = async () => (await instance.admin('/dead-letters')).items.map(({ activity }) => activity);
    await until('the old one to go', async () => !(await letters()).includes(deadLetters[0].id));
    expect(await letters()).toEqual([deadLetters[1].id]);
  });
});

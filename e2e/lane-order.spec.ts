import { Log, postgresBackend, Queues, redisBackend, Settings } from '#platform';
import { newDatabase } from './support/database.js';
import { startRedis } from './support/infrastructure.js';
import { startWorker } from './support/lane-worker.js';
import { testWith } from './support/processes.js';
import { atEnd, until } from './support/scratch.js';

const [settings, log] = [Settings.read({}), new Log('error')];
const keys = (name: string, count: number) => Array.from({ length: count }, (_, n) => `${name} ${n}`);
const runsIn = (keys: string[]) => keys.map((key) => key.split(' ')[0]).filter((name, n, all) => name !== all[n - 1]);

describe.each([
  ['Redis', testWith('redis-server'), async () => redisBackend((await startRedis()).url, settings, log)],
  ['PostgreSQL', test, async () => postgresBackend(await newDatabase(), log)],
])('on %s', (_, test, backend) => {
  async function newQueue() {
    const queues = new Queues(await backend(), log);
    atEnd(() => queues.close());
    const jobs = queues.named('lanes');
    await jobs.waitUntilReady();
    const started: string[] = [];
    return {
      queues,
      jobs,
      started,
      holds: (count: number) => until(`${count} waiting jobs`, async () => (await jobs.count()) === count),
      work(concurrency: number, drain: (key: string) => Promise<number | undefined> = async () => undefined) {
        const lane = {
          queue: 'lanes',
          concurrency,
          sweepIntervalMs: 3_600_000,
          dueKeys: async () => [],
          drain: (key: string) => (started.push(key), drain(key)),
        };
        return startWorker(lane, { queues, log, settings });
      },
    };
  }

  test('the fewer lanes were woken together, the sooner they start', async () => {
    const { queues, holds, work, started } = await newQueue();
    const [wide, middling, few] = [keys('wide', 100), keys('middling', 30), keys('few', 2)];
    queues.wake('lanes', wide);
    await holds(100);
    queues.wake('lanes', middling);
    await holds(130);
    queues.wake('lanes', few);
    await holds(132);

    await work(1);
    await until('every lane', () => started.length === 132);
    expect(runsIn(started)).toEqual(['few', 'middling', 'wide']);
  });

  test('a sweep does not put a lane that is at work behind the backlog', async () => {
    const { queues, holds, work, started } = await newQueue();
    const [backlog, released] = [keys('backlog', 100), Promise.withResolvers<undefined>()];
    const laterOnes = Promise.withResolvers<undefined>();
    await work(1, (key) => (key === 'quiet' ? released.promise : laterOnes.promise));
    atEnd(() => (released.resolve(undefined), laterOnes.resolve(undefined)));
    queues.wake('lanes', ['quiet']);
    await until('the quiet lane', () => started.length === 1);

    await queues.sweep('lanes', [...backlog, 'quiet']);
    await holds(100);
    released.resolve(undefined);
    await until('the backlog to begin', () => started.length === 2);
    await holds(99);
    queues.wake('lanes', ['quiet']);
    await holds(100);

    laterOnes.resolve(undefined);
    await until('every lane', () => started.length === 102);
    expect(started.lastIndexOf('quiet')).toBe(2);
  });

  test('a sweep gives a job to each lane that has none', async () => {
    const { queues, jobs, holds } = await newQueue();
    queues.wake('lanes', ['has one']);
    await holds(1);

    await queues.sweep('lanes', ['has one', ...keys('lost', 120)]);
    await holds(121);
    const waiting = await jobs.getJobs(['waiting', 'prioritized']);
    expect(waiting.map(({ data }) => data.key).toSorted()).toEqual(['has one', ...keys('lost', 120)].toSorted());
  });

  test('small fan-outs get the last slots, although every lane of a wide one hangs', async () => {
    const { queues, holds, work, started } = await newQueue();
    const released = Promise.withResolvers<undefined>();
    const [wide, narrow] = [keys('wide', 200), keys('narrow', 10)];
    queues.wake('lanes', wide);
    await holds(200);
    await work(50, () => released.promise);
    atEnd(() => released.resolve(undefined));
    await until('the flood to take its share', () => started.length >= 40);

    queues.wake('lanes', narrow);
    await until('the small fan-out', () => started.length >= 50);
    expect(started.slice(40).toSorted()).toEqual(narrow);

    // Those that were put back meanwhile are not lost.
    released.resolve(undefined);
    await until('every lane', () => started.length >= 210);
    expect(started.toSorted()).toEqual([...narrow, ...wide].toSorted());
  });

  test('a worker whose wide lanes all hang leaves the next to one that has room', async () => {
    const { queues, jobs, work, started } = await newQueue();
    const released = Promise.withResolvers<undefined>();
    await work(5, () => released.promise);
    atEnd(() => released.resolve(undefined));
    for (const key of keys('wide', 5)) await queues.requeue('lanes', key, 0);
    await until('its share to be taken', () => started.length >= 4);
    await until('the fifth to be taken', async () => (await jobs.getActiveCount()) === 5);
    expect(started).toHaveLength(4);

    await work(5);
    await until('the other worker to start it', () => started.length === 5);
    expect(started.toSorted()).toEqual(keys('wide', 5));
  });

  test('a busy lane gives way after its turn, however often it is woken, but not to a flood', async () => {
    const { queues, jobs, holds, work, started } = await newQueue();
    const released = Promise.withResolvers<undefined>();
    await work(1, async (key) => {
      await released.promise;
      if (key !== 'busy' || started.includes('middling 0')) return undefined;
      await jobs.add('drain', { key }, { deduplication: { id: 'drain busy', keepLastIfActive: true } });
      return 0;
    });
    atEnd(() => released.resolve(undefined));
    queues.wake('lanes', ['busy']);
    await until('the busy lane', () => started.length === 1);
    queues.wake('lanes', keys('flood', 200));
    queues.wake('lanes', keys('middling', 30));
    await holds(230);

    released.resolve(undefined);
    await until('the flood', () => started.includes('flood 199'));
    expect(runsIn(started)).toEqual(['busy', 'middling', 'busy', 'flood']);
  });

  test('a sweep moves overdue jobs ahead of other wide work, and the oldest few ahead of all', async () => {
    const { queues, jobs, holds, work, started } = await newQueue();
    const [overdue, oldest, flood] = [keys('overdue', 60), keys('oldest', 20), keys('flood', 200)];
    const waitedFor = (ms: number) => (key: string) => ({
      name: 'drain',
      data: { key },
      opts: { priority: 9, timestamp: Date.now() - ms, deduplication: { id: `drain ${key}` } },
    });
    await jobs.addBulk([...overdue.map(waitedFor(60_000)), ...oldest.map(waitedFor(120_000))]);
    queues.wake('lanes', flood);
    queues.wake('lanes', keys('middling', 30));
    await holds(310);

    await queues.sweep('lanes', [...overdue, ...oldest]);
    await work(1);
    await until('every lane', () => started.length === 310);
    expect(runsIn(started)).toEqual(['oldest', 'middling', 'overdue', 'flood']);
  });
});

import { LaneWorker, Log, postgresBackend, Queues, redisBackend, Settings } from '#platform';
import { startRedis } from './support/infrastructure.js';
import { newDatabase } from './support/instance.js';
import { testWith } from './support/processes.js';
import { atEnd, until } from './support/scratch.js';

const [settings, log] = [Settings.read({}), new Log('error')];
const keys = (name: string, count: number) => Array.from({ length: count }, (_, n) => `${name} ${n}`);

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
      work(concurrency: number, drain: (key: string) => Promise<undefined> = async () => undefined) {
        const lane = {
          queue: 'lanes',
          concurrency,
          dueKeys: async () => [],
          drain: (key: string) => (started.push(key), drain(key)),
        };
        const worker = new LaneWorker(lane, queues, log, settings);
        atEnd(() => worker.close());
      },
    };
  }

  test('the fewer lanes were woken together, the sooner they start; one that has had its turn comes last', async () => {
    const { queues, holds, work, started } = await newQueue();
    const [wide, middling, few] = [keys('wide', 100), keys('middling', 30), keys('few', 2)];
    queues.wakeLast('lanes', 'busy');
    queues.wake('lanes', wide);
    await holds(101);
    queues.wake('lanes', middling);
    await holds(131);
    queues.wake('lanes', few);
    await holds(133);

    work(1);
    await until('every lane', () => started.length === 133);
    expect([...new Set(started.map((key) => key.split(' ')[0]))]).toEqual(['few', 'middling', 'wide', 'busy']);
    expect(started.slice(32, 132).toSorted()).toEqual(wide.toSorted());
  });

  test('a sweep does not put a lane that is at work behind the backlog', async () => {
    const { queues, holds, work, started } = await newQueue();
    const [backlog, released] = [keys('backlog', 100), Promise.withResolvers<undefined>()];
    const laterOnes = Promise.withResolvers<undefined>();
    work(1, (key) => (key === 'quiet' ? released.promise : laterOnes.promise));
    atEnd(() => (released.resolve(undefined), laterOnes.resolve(undefined)));
    queues.wake('lanes', ['quiet']);
    await until('the quiet lane', () => started.length === 1);

    await queues.wakeJobless('lanes', [...backlog, 'quiet']);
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

    await queues.wakeJobless('lanes', ['has one', ...keys('lost', 120)]);
    await holds(121);
    const waiting = await jobs.getJobs(['waiting', 'prioritized']);
    expect(waiting.map(({ data }) => data.key).toSorted()).toEqual(['has one', ...keys('lost', 120)].toSorted());
  });

  test('beside a flood, a small fan-out waits for one place, not for one for each lane', async () => {
    const { queues, holds, work, started } = await newQueue();
    const [first, rest] = [Promise.withResolvers<undefined>(), Promise.withResolvers<undefined>()];
    queues.wake('lanes', keys('wide', 200));
    await holds(200);
    work(50, () => (started.length === 1 ? first : rest).promise);
    atEnd(() => (first.resolve(undefined), rest.resolve(undefined)));
    await until('the flood to take its share', () => started.length === 40);
    queues.wake('lanes', keys('narrow', 10));
    await holds(170);

    first.resolve(undefined);
    await until('the small fan-out', () => started.length >= 50);
    expect(started.slice(40, 50).toSorted()).toEqual(keys('narrow', 10));
  });
});

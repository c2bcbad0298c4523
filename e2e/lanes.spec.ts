import { execFileSync } from 'node:child_process';
import { LaneWorker, Log, Queues, redisBackend, Settings } from '#platform';
import { startRedis } from './support/infrastructure.js';
import { testWith } from './support/processes.js';
import { atEnd, until } from './support/scratch.js';

testWith('redis-server')(
  'a worker starts a backlog before it has fetched all of it, and still fills every place',
  async () => {
    const [{ url }, settings, log] = [await startRedis(), Settings.read({}), new Log('error')];
    const queues = new Queues(await redisBackend(url, settings, log), log);
    atEnd(() => queues.close());
    const backlog = Array.from({ length: 200 }, (_, key) => ({ name: 'drain', data: { key: String(key) } }));
    await queues.named('wide').waitUntilReady();
    await queues.named('wide').addBulk(backlog);

    const [released, started] = [Promise.withResolvers<undefined>(), new Set()];
    let fetchedAtFirstStart;
    const drain = (key: string) => {
      // Asked without yielding, so that the worker cannot fetch more meanwhile.
      fetchedAtFirstStart ??= Number(execFileSync('redis-cli', ['-u', url, 'llen', 'bull:wide:active']));
      started.add(key);
      return released.promise;
    };
    const worker = new LaneWorker(
      { queue: 'wide', concurrency: 150, drain, dueKeys: async () => [] },
      queues,
      log,
      settings,
    );
    atEnd(() => (released.resolve(undefined), worker.close()));

    await until('every place to be taken', () => started.size === 150);
    expect(fetchedAtFirstStart).toBeLessThanOrEqual(16);
    released.resolve(undefined);
    await until('the rest to be drained', () => started.size === 200);
  },
);

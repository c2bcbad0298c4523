import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { pipeline } from 'node:stream';
import { Log, Queues, redisBackend, Settings } from '#platform';
import { Database, sql } from '#store';
import { startRedis } from './support/infrastructure.js';
import { startWorker } from './support/lane-worker.js';
import { testWith } from './support/processes.js';
import { atEnd, until } from './support/scratch.js';

testWith('redis-server')(
  'a worker starts a backlog before it has fetched all of it, and still fills every slot',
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
    await startWorker({ queue: 'wide', concurrency: 150, drain, dueKeys: async () => [] }, { queues, log, settings });
    atEnd(() => released.resolve(undefined));

    await until('every slot to be taken', () => started.size === 150);
    expect(fetchedAtFirstStart).toBeLessThanOrEqual(16);
    released.resolve(undefined);
    await until('the rest to be drained', () => started.size === 200);
  },
);

test('a query takes the connection that is freed first, rather than wait for the one being opened', async () => {
  const postgres = new URL(process.env.E2E_DATABASE_URL!);
  const sockets: net.Socket[] = [];
  const letThrough = (socket: net.Socket) =>
    pipeline(socket, net.connect(Number(postgres.port), postgres.hostname), socket, () => {});
  // The second is the heartbeat's.
  const gate = net.createServer((socket) => sockets.push(socket) <= 2 && letThrough(socket));
  await once(gate.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => gate.close());
  const url = Object.assign(new URL(postgres), { port: (gate.address() as net.AddressInfo).port }).href;
  const database = await Database.open({ url, poolSize: 2, onIdleError: () => {} });
  atEnd(() => database.close());
  await until('the heartbeat', () => sockets.length === 2);
  const backend = sql`SELECT pg_backend_pid()`;

  const [first, waiting] = await database.transaction(async (transaction) => {
    const waiting = database.column(backend);
    await until('a second connection to be begun', () => sockets.length === 3);
    return [await transaction.column(backend), waiting];
  });
  expect(await waiting).toEqual(first);

  // The one that came too late is there for the next caller.
  letThrough(sockets[2]);
  const [inside, outside] = await database.transaction((transaction) =>
    Promise.all([transaction.column(backend), database.column(backend)]),
  );
  expect([inside[0] === outside[0], sockets.length]).toEqual([false, 3]);
});

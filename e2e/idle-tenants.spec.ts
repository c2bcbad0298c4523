import { Redis } from 'ioredis';
import { request } from './support/http.js';
import { startRedis } from './support/infrastructure.js';
import { Instance } from './support/instance.js';
import { expectMainJobToWork } from './support/main-job.js';
import { testWith } from './support/processes.js';
import { atEnd, until } from './support/scratch.js';

testWith('redis-server')('10,000 idle tenants add no queue, connection or timer', async () => {
  const redis = await startRedis();
  const instance = await Instance.start({
    REDIS_URL: redis.url,
    BELLOWS_DATABASE_CONNECTIONS: 4,
    BELLOWS_SWEEP_INTERVAL: '200ms',
    NODE_OPTIONS: '--import ./e2e/support/count-timers.js',
  });
  const client = new Redis(redis.url);
  atEnd(() => client.disconnect());
  const holdings = async () => {
    const program = instance.programs.get('all')!;
    const from = program.output.length;
    process.kill(program.pid, 'SIGUSR2');
    const [, timers] = await until('the count of timers', () => /timers: (\d+)/.exec(program.output.slice(from)));
    const [{ count }] = await instance.sql(
      `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'bellows'`,
    );
    const queues = new Set((await client.keys('*')).map((key) => key.split(':')[1])).size;
    return {
      timers: Number(timers),
      database: Number(count),
      redis: String(await client.client('LIST')).split('\n').length,
      queues,
    };
  };
  await expectMainJobToWork(instance);
  const before = await holdings();

  // The first hundred through the API, and the rest as copies of their rows, which is far quicker.
  await Promise.all(Array.from({ length: 100 }, (_, n) => instance.addTenant(`t${n}-0`)));
  await instance.sql(`
    WITH made AS (
      INSERT INTO tenants (host, origin) SELECT replace(host, '-0.', '-' || n || '.'), replace(origin, '-0.', '-' || n || '.')
      FROM tenants, generate_series(1, 99) AS n WHERE host LIKE '%-0.%' RETURNING id, origin
    )
    INSERT INTO actors (tenant_id, uri, type, handle, office, profile)
    SELECT made.id, origin || '/actors/' || md5(origin || type), type, handle, office, profile FROM made, actors WHERE tenant_id = 2`);
  expect((await instance.admin('/tenants?limit=1')).total).toBe(10_001);
  // Requests and sweeps have timers and connections of their own, for a moment.
  const expectNoMore = () =>
    until(`no more than ${JSON.stringify(before)}`, async () => {
      const { timers, database, redis, queues } = await holdings();
      return timers <= before.timers + 10 && database <= 4 && redis <= before.redis && queues <= before.queues;
    });
  await expectNoMore();
  await instance.stop();
  await instance.start();
  expect((await request(`http://t99-99.${instance.host}/.well-known/nodeinfo`)).status).toBe(200);
  await expectNoMore();
});

import { setTimeout as sleep } from 'node:timers/promises';
import { type ConnectionOptions, createPostgresBackend, createRedisBackend, runMigrations } from 'bullmq';
import { Redis, type RedisOptions } from 'ioredis';
import pg from 'pg';
import type { Log } from '../log.js';
import { bareHostname } from '../settings/hosts.js';
import { type Environment, Settings, SetupError } from '../settings/settings.js';
import { messageOf } from '../text.js';

/** Where BullMQ keeps its jobs. */
export interface Backend {
  readonly factory: typeof createRedisBackend;
  /** Fails at once during an outage, so that nothing piles up in memory. */
  readonly producer: ConnectionOptions;
  readonly consumer: ConnectionOptions;
  /** Called for each worker that is started. */
  makeRoom?(): void;
  close(): Promise<void>;
}

export async function redisBackend(url: string, { env }: Settings, log: Log): Promise<Backend> {
  const topology = topologyOf(url, env);
  const retryStrategy = (attempt: number): number => Math.min(attempt * 100, 2000);
  const producer = new Redis(url, {
    ...topology,
    lazyConnect: true,
    enableOfflineQueue: false,
    commandTimeout: 10_000,
    retryStrategy,
  });
  const consumer = new Redis(url, { ...topology, lazyConnect: true, maxRetriesPerRequest: null, retryStrategy });
  const close = (): Promise<void> => {
    for (const client of [producer, consumer]) client.disconnect();
    return Promise.resolve();
  };
  let lastError: unknown;
  producer.on('error', (error) => (lastError = error));
  try {
    // While no sentinel answers, connecting would go on for ever.
    await Promise.race([producer.connect(), sleep(10_000, undefined, { ref: false })]);
    await producer.ping();
  } catch (error) {
    await close();
    throw new SetupError(`REDIS_URL does not lead to a working Redis: ${messageOf(lastError ?? error)}`);
  }
  consumer.on('error', (error) => log.warn('Redis is unavailable', error));
  return { factory: createRedisBackend, producer, consumer, close };
}

/** With sentinels, the URL's host is the name of the master, and its scheme says whether they too speak TLS. */
function topologyOf(
  url: string,
  env: Environment,
): Pick<
  RedisOptions,
  'name' | 'sentinels' | 'sentinelPassword' | 'sentinelTLS' | 'enableTLSForSentinelMode' | 'failoverDetector'
> {
  if (env.BELLOWS_REDIS_SENTINELS.length === 0) return {};
  const { hostname: name, protocol } = new URL(url);
  const sentinels = env.BELLOWS_REDIS_SENTINELS.map((address) => new URL(`redis://${address}`)).map((each) => ({
    host: bareHostname(each),
    port: Number(each.port),
  }));
  return {
    name,
    sentinels,
    sentinelPassword: env.BELLOWS_REDIS_SENTINEL_PASSWORD,
    failoverDetector: true,
    ...(protocol === 'rediss:' && { enableTLSForSentinelMode: true, sentinelTLS: {} }),
  };
}

export async function postgresBackend(url: string, log: Log): Promise<Backend> {
  // Jobs can be rebuilt from the lanes, so their commits need not wait for the disk.
  const options = '-c search_path=bullmq -c synchronous_commit=off';
  const pool = new pg.Pool({
    connectionString: url,
    max: 4,
    options,
    connectionTimeoutMillis: 10_000,
    keepAlive: true,
  });
  pool.setMaxListeners(0).on('error', (error) => log.warn('A queue connection was lost', error));
  const client = await pool.connect();
  try {
    await runMigrations(client);
  } finally {
    client.release();
  }
  // BullMQ's classes are typed by their back end; this file is the only one that knows there are two.
  const connection = pool as unknown as ConnectionOptions;
  const factory = createPostgresBackend as unknown as typeof createRedisBackend;
  // Each worker keeps a connection for listening, and would starve the rest if that came out of a fixed number.
  const makeRoom = (): void => {
    pool.options.max++;
  };
  return { factory, makeRoom, producer: connection, consumer: connection, close: () => pool.end() };
}

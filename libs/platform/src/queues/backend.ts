import { type ConnectionOptions, createPostgresBackend, createRedisBackend, runMigrations } from 'bullmq';
import { Redis } from 'ioredis';
import pg from 'pg';
import type { Log } from '../log.js';
import { SetupError } from '../settings/settings.js';
import { messageOf } from '../text.js';

/** Where BullMQ keeps its jobs. */
export interface Backend {
  readonly factory: typeof createRedisBackend;
  /** Fails at once during an outage, so that nothing piles up in memory. */
  readonly producer: ConnectionOptions;
  readonly consumer: ConnectionOptions;
  close(): Promise<void>;
}

export async function redisBackend(url: string, log: Log): Promise<Backend> {
  const retryStrategy = (attempt: number): number => Math.min(attempt * 100, 2000);
  const producer = new Redis(url, {
    lazyConnect: true,
    enableOfflineQueue: false,
    commandTimeout: 10_000,
    retryStrategy,
  });
  const consumer = new Redis(url, { lazyConnect: true, maxRetriesPerRequest: null, retryStrategy });
  const close = (): Promise<void> => {
    for (const client of [producer, consumer]) client.disconnect();
    return Promise.resolve();
  };
  let lastError: unknown;
  producer.on('error', (error) => (lastError = error));
  try {
    await producer.connect();
    await producer.ping();
  } catch (error) {
    await close();
    throw new SetupError(`REDIS_URL does not lead to a working Redis: ${messageOf(lastError ?? error)}`);
  }
  consumer.on('error', (error) => log.warn('Redis is unavailable', error));
  return { factory: createRedisBackend, producer, consumer, close };
}

export async function postgresBackend(url: string, log: Log): Promise<Backend> {
  // Jobs can be rebuilt from the lanes, so their commits need not wait for the disk.
  const options = '-c search_path=bullmq -c synchronous_commit=off';
  const pool = new pg.Pool({
    connectionString: url,
    max: 12,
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
  return { factory, producer: connection, consumer: connection, close: () => pool.end() };
}

import { setTimeout as sleep } from 'node:timers/promises';
import { type ConnectionOptions, createPostgresBackend, createRedisBackend, runMigrations } from 'bullmq';
import { Redis, type RedisOptions } from 'ioredis';
import pg from 'pg';
import { Connections, DEFAULT_DEADLINES } from '#store';
import type { Log } from '../log.js';
import { bareHostname } from '../settings/hosts.js';
import { type Environment, Settings, SetupError } from '../settings/settings.js';
import { messageOf } from '../text.js';

/** Where BullMQ keeps its jobs. */
export interface Backend {
  readonly factory: typeof createRedisBackend;
  readonly connection: ConnectionOptions;
  close(): Promise<void>;
}

export const OUTAGE_RETRY_MS = 1000;

/** BullMQ pauses only after a refused connection. After any other failure to get a job it would ask again at once, and spin. */
function withPauses(factory: Backend['factory']): Backend['factory'] {
  const pause = async (error: unknown): Promise<never> => {
    await sleep(OUTAGE_RETRY_MS);
    throw error;
  };
  return (...options) => {
    const backend = factory(...options);
    const [moveToActive, waitForJob] = [backend.moveToActive.bind(backend), backend.waitForJob.bind(backend)];
    backend.moveToActive = (...args) => moveToActive(...args).catch(pause);
    backend.waitForJob = (...args) => waitForJob(...args).catch(pause);
    return backend;
  };
}

/** A BullMQ worker asks Redis to hold its answer until there is a job, for at most this long. */
const LONGEST_BLOCK_MS = 10_000;

export async function redisBackend(url: string, { env }: Settings, log: Log): Promise<Backend> {
  const common = {
    ...topologyOf(url, env),
    lazyConnect: true,
    retryStrategy: (attempt: number): number => Math.min(attempt * 100, 2000),
    // A primary that became a replica keeps its connections. A new one finds whichever server has the address now.
    reconnectOnError: ({ message }: Error): boolean => message.includes('READONLY'),
  };
  const answerMs = env.BELLOWS_REDIS_TIMEOUT;
  // It fails at once during an outage, so that nothing piles up in memory.
  const producer = new Redis(url, {
    ...common,
    enableOfflineQueue: false,
    commandTimeout: 2 * answerMs,
    socketTimeout: answerMs,
  });
  const consumer = new Redis(url, {
    ...common,
    maxRetriesPerRequest: null,
    socketTimeout: LONGEST_BLOCK_MS + answerMs,
  });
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
  // Nest gives a worker its queue's connection, but a worker must wait an outage out.
  const factory = withPauses((name, options, kind) =>
    createRedisBackend(name, kind?.withBlockingConnection ? { ...options, connection: consumer } : options, kind),
  );
  return { factory, connection: producer, close };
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

export async function postgresBackend(
  url: string,
  log: Log,
  connections = new Connections(url, DEFAULT_DEADLINES),
): Promise<Backend> {
  // Jobs can be rebuilt from the lanes, so their commits need not wait for the disk.
  const pool = new pg.Pool({ ...connections.poolConfig({ search_path: 'bullmq', synchronous_commit: 'off' }), max: 4 });
  pool.setMaxListeners(0).on('error', (error) => log.warn('A queue connection was lost', error));
  const client = await pool.connect();
  try {
    await runMigrations(client);
  } finally {
    client.release();
  }
  // BullMQ's classes are typed by their back end; this file is the only one that knows there are two.
  const connection = pool as unknown as ConnectionOptions;
  const factory = withPauses((name, options, kind) => {
    // Each worker keeps a connection for listening, and would starve the rest if that came out of a fixed number.
    if (kind?.withBlockingConnection) pool.options.max++;
    return (createPostgresBackend as unknown as Backend['factory'])(name, options, kind);
  });
  return { factory, connection, close: () => pool.end() };
}

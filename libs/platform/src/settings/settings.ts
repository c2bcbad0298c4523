import path from 'node:path';
import ipaddr from 'ipaddr.js';
import { z } from 'zod';
import type { BackoffPolicy } from '../backoff.js';
import { bareHostname, isLoopback, isOnionName, tenantAddress } from './hosts.js';
import { address, choice, duration, integer, list, secret, toggle } from './parsers.js';

const MIB = 1024 * 1024;
const DAY = 86_400_000;

const proxy = z
  .string()
  .refine((text) => ipaddr.isValid(text) || ipaddr.isValidCIDR(text), 'must list addresses or CIDR ranges');

const listenAddress = z
  .string()
  .refine((text) => ipaddr.isValid(text) || text === 'localhost', 'must be an IP address');

/** Every setting, by the name of its environment variable. docs/settings.md is tested against this. */
export const SETTINGS = z.object({
  PORT: integer(1, 65_535).default(3000),
  BELLOWS_URL: tenantAddress.optional(),
  BELLOWS_LISTEN: listenAddress.optional(),
  BELLOWS_TRUSTED_PROXIES: list(proxy).default([]),
  BELLOWS_TLS_CERT: z.string().optional(),
  BELLOWS_TLS_KEY: z.string().optional(),
  BELLOWS_SSH: toggle.default(true),
  BELLOWS_SSH_PORT: integer(1, 65_535).optional(),
  BELLOWS_SSH_ADDRESS: z
    .string()
    .regex(
      /^(?:[\w.-]+|\[[\da-f:]+\])?:\d{1,5}$/i,
      'must be a port such as :22, or a host and a port such as git.example:22',
    )
    .refine((text) => Number(text.split(':').at(-1)) <= 65_535, 'must have a port of at most 65535')
    .optional(),
  BELLOWS_ONION_PORT: integer(1, 65_535).optional(),
  BELLOWS_ONION_LISTEN: listenAddress.default('127.0.0.1'),
  BELLOWS_SOCKS_PROXY: address('socks5', 'socks5h').optional(),
  BELLOWS_OTHER_STORES: list(address('http', 'https')).default([]),
  BELLOWS_DATA_DIR: z.string().default('.bellows'),
  DATABASE_URL: address('postgres', 'postgresql').optional(),
  BELLOWS_DATABASE_CONNECTIONS: integer(2, 1000).default(10),
  BELLOWS_DATABASE_TIMEOUT: duration(DAY).prefault('5s'),
  BELLOWS_STATEMENT_TIMEOUT: duration(DAY).prefault('1m'),
  BELLOWS_IDLE_TRANSACTION_TIMEOUT: duration(DAY).prefault('15s'),
  REDIS_URL: address('redis', 'rediss').optional(),
  BELLOWS_REDIS_TIMEOUT: duration(DAY).prefault('5s'),
  BELLOWS_REDIS_SENTINELS: list(
    z.string().regex(/^.+:\d{1,5}$/, 'must list addresses such as sentinel-0:26379'),
  ).default([]),
  BELLOWS_REDIS_SENTINEL_PASSWORD: z.string().optional(),
  BELLOWS_METRICS_PORT: integer(1, 65_535).optional(),
  BELLOWS_LOG_LEVEL: choice('debug', 'info', 'warn', 'error', 'silent').default('info'),

  BELLOWS_ADMIN_TOKEN: secret(16)
    .regex(/^[\x21-\x7e]+$/, 'must be ASCII without spaces')
    .optional(),
  BELLOWS_MASTER_KEY: secret(32)
    .regex(/^[^\s,]+$/, 'must not contain spaces or commas')
    .optional(),
  BELLOWS_SPARE_MASTER_KEYS: list(secret(32)).default([]),
  BELLOWS_KEY_ROTATION: duration().prefault('30d'),
  BELLOWS_KEY_OVERLAP: duration().prefault('1d'),
  BELLOWS_GRANT_LIFETIME: duration().prefault('180d'),
  BELLOWS_RATE_LIMITS: toggle.default(true),
  BELLOWS_RATE_PER_ADDRESS: integer(1, 1e9).default(12_000),
  BELLOWS_RATE_PER_PEER: integer(1, 1e9).default(30_000),
  BELLOWS_RATE_PER_TENANT: integer(1, 1e9).default(120_000),
  BELLOWS_BYTES_PER_HOUR: integer(1024, Number.MAX_SAFE_INTEGER).default(2048 * MIB),
  BELLOWS_MAX_UNVERIFIED_BYTES: integer(1024, Number.MAX_SAFE_INTEGER).default(64 * MIB),
  BELLOWS_REGISTRATION: choice('open', 'closed').optional(),
  BELLOWS_SMTP_URL: address('smtp', 'smtps').optional(),
  BELLOWS_MAIL_FROM: z.string().includes('@', 'must be an email address').optional(),
  BELLOWS_CODE_LIFETIME: duration(DAY).prefault('10m'),

  BELLOWS_STORAGE_NAME: z
    .string()
    .regex(/^[\w.-]{1,63}$/, 'must be letters, digits, ".", "-" or "_"')
    .default('default'),
  BELLOWS_STORAGE_URL: address('http', 'https').optional(),
  BELLOWS_STORAGE_TIMEOUT: duration(DAY).prefault('5s'),
  BELLOWS_GIT_CONCURRENCY: integer(1, 1000).default(8),
  BELLOWS_GIT_QUEUE: integer(0, 100_000).default(100),
  BELLOWS_GIT_QUEUE_TIMEOUT: duration(DAY).prefault('1m'),
  BELLOWS_GIT_IDLE_TIMEOUT: duration(DAY).prefault('1m'),
  BELLOWS_MAX_PUSH_BYTES: integer(1024, Number.MAX_SAFE_INTEGER).default(2048 * MIB),

  BELLOWS_FETCH_TIMEOUT: duration(DAY).prefault('10m'),
  BELLOWS_COMPARE_INTERVAL: duration().prefault('15m'),
  BELLOWS_FEED_BURST: duration().prefault('10m'),
  BELLOWS_SEARCH_DEADLINE: duration(DAY).prefault('3s'),
  BELLOWS_MIRROR_INTERVAL: duration().prefault('1h'),

  BELLOWS_RETRY_FIRST: duration().prefault('2s'),
  BELLOWS_RETRY_LONGEST: duration().prefault('1h'),
  BELLOWS_RETRY_FOR: duration().prefault('7d'),
  BELLOWS_PEER_CONCURRENCY: integer(1, 256).default(8),
  BELLOWS_BREAKER_FAILURES: integer(1, 1000).default(5),
  BELLOWS_SET_ASIDE_REFUSALS: integer(1, 1000).default(5),
  BELLOWS_SET_ASIDE_CRASHES: integer(1, 100).default(3),
  BELLOWS_KEY_REFETCH_INTERVAL: duration().prefault('10s'),
  BELLOWS_WAIT_FOR_OBJECT: duration().prefault('1h'),
  BELLOWS_DELETION_GRACE: duration().prefault('1d'),
  BELLOWS_KEEP_HISTORY: duration().prefault('7d'),
  BELLOWS_KEEP_DEAD_LETTERS: duration().prefault('90d'),
  BELLOWS_KEEP_CHUNKS: duration().prefault('7d'),
  BELLOWS_SWEEP_INTERVAL: duration(DAY).prefault('5s'),

  BELLOWS_MAX_DOCUMENT_BYTES: integer(1024, 100 * MIB).default(MIB),
  BELLOWS_MAX_PATCH_BYTES: integer(1024, 100 * MIB).default(10 * MIB),
  BELLOWS_CHUNK_QUOTA: integer(0, Number.MAX_SAFE_INTEGER).default(2048 * MIB),
  BELLOWS_MAX_JSON_DEPTH: integer(8, 512).default(64),
  BELLOWS_MAX_JSON_VALUES: integer(1000, 1e8).default(50_000),
  BELLOWS_MAX_RECIPIENTS: integer(1, 100_000).default(1000),
  BELLOWS_SIGNATURE_MAX_AGE: duration().prefault('65m'),
  BELLOWS_SIGNATURE_MAX_AHEAD: duration().prefault('5m'),
  BELLOWS_REQUEST_TIMEOUT: duration(DAY).prefault('10s'),
  BELLOWS_MAX_REDIRECTS: integer(0, 20).default(3),
  BELLOWS_MAX_FETCHES: integer(1, 1000).default(32),
  BELLOWS_MAX_GRANT_CHAIN: integer(1, 100).default(16),
  BELLOWS_MAX_PUSH_COMMITS: integer(1, 100).default(20),
});

export type Environment = Readonly<z.output<typeof SETTINGS>>;

/** Something that the operator can mend. It is shown as a message, without a stack. */
export class SetupError extends Error {}

export class Settings {
  readonly url: URL;
  /** Whether this deployment is on loopback, where it may also have loopback tenants and peers. */
  readonly isDevelopment: boolean;
  readonly listenHost: string;
  readonly dataDir: string;
  readonly retryPolicy: BackoffPolicy;

  private constructor(readonly env: Environment) {
    this.url = env.BELLOWS_URL ?? new URL(`${env.BELLOWS_TLS_CERT ? 'https' : 'http'}://localhost:${env.PORT}`);
    this.isDevelopment = isLoopback(this.url);
    const hostname = bareHostname(this.url);
    const loopback = ipaddr.isValid(hostname) ? hostname : 'localhost';
    this.listenHost = env.BELLOWS_LISTEN ?? (this.isDevelopment || isOnionName(hostname) ? loopback : '0.0.0.0');
    this.dataDir = path.resolve(env.BELLOWS_DATA_DIR);
    this.retryPolicy = { firstMs: env.BELLOWS_RETRY_FIRST, longestMs: env.BELLOWS_RETRY_LONGEST };
  }

  static read(variables: NodeJS.ProcessEnv): Settings {
    // Manifests and env files often leave a value empty, or end it with a line break.
    const given = Object.entries(variables).flatMap(([name, value]) => (value?.trim() ? [[name, value.trim()]] : []));
    const result = SETTINGS.safeParse(Object.fromEntries(given));
    if (result.success) return new Settings(result.data);
    // Values stay out of the message: some are secrets.
    throw new SetupError(result.error.issues.map(({ path, message }) => `${String(path[0])} ${message}.`).join('\n'));
  }
}

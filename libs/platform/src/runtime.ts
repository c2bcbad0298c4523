import { flushCompileCache } from 'node:module';
import path from 'node:path';
import { Database, EmbeddedPostgres } from '#store';
import { Readiness } from './http/health.controller.js';
import { Log } from './log.js';
import type { Shared } from './platform.module.js';
import { postgresBackend, redisBackend } from './queues/backend.js';
import { Queues } from './queues/queues.js';
import { storedSecret } from './secrets.js';
import { type Settings, SetupError } from './settings/settings.js';
import { startMetrics } from './telemetry/metrics.js';
import { startTracing } from './telemetry/tracing.js';
import { messageOf } from './text.js';

export interface Runtime extends Shared {
  /** Unwinds in reverse: the last thing started is the first to stop. */
  readonly onStop: (action: () => Promise<void>) => void;
}

const STOP_DEADLINE_MS = 25_000;

/** Opens the database and the queues, lets `start` begin the work, and takes it all down on a signal or a failure. */
export async function run(name: string, settings: Settings, start: (runtime: Runtime) => Promise<void>): Promise<void> {
  const { env } = settings;
  const log = new Log(env.BELLOWS_LOG_LEVEL);
  const readiness = new Readiness();
  const stopped = Promise.withResolvers<unknown>();
  // `on`, not `once`: npm passes on the Ctrl-C that the terminal already sent.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stopped.resolve(undefined));

  // A page's parts are made side by side, and one may fail after another has. That must not end every other request.
  process.on('unhandledRejection', (error) => log.error('A failure was not handled', error));

  await using stack = new AsyncDisposableStack();
  const onStop = (action: () => Promise<void>): void => stack.defer(action);

  onStop(await startTracing(name));
  if (env.BELLOWS_METRICS_PORT) onStop(await startMetrics(settings.listenHost, env.BELLOWS_METRICS_PORT));
  const url = env.DATABASE_URL ?? (await startEmbedded(settings, onStop, stopped.resolve));
  const database = await openDatabase(url, settings, log);
  onStop(() => database.close());
  await database.migrate();

  const queues = new Queues(
    await (env.REDIS_URL
      ? redisBackend(env.REDIS_URL, settings, log)
      : postgresBackend(url, log, database.connections)),
    log,
  );
  onStop(() => queues.close());

  await start({ settings, log, database, queues, readiness, onStop });
  readiness.isReady = true;
  // It is otherwise written only at a clean exit, and a start after a crash is the one that should be quick.
  flushCompileCache();
  const failure = await stopped.promise;
  readiness.isReady = false;
  // Whatever is cut off is still in its lane.
  setTimeout(() => process.exit(1), STOP_DEADLINE_MS).unref();
  if (failure instanceof Error) throw failure;
}

function openDatabase(url: string, { env }: Settings, log: Log): Promise<Database> {
  const onIdleError = (error: unknown): void => log.warn('A database connection was lost', error);
  const deadlines = {
    answerMs: env.BELLOWS_DATABASE_TIMEOUT,
    statementMs: env.BELLOWS_STATEMENT_TIMEOUT,
    idleTransactionMs: env.BELLOWS_IDLE_TRANSACTION_TIMEOUT,
  };
  return Database.open({ url, poolSize: env.BELLOWS_DATABASE_CONNECTIONS, deadlines, onIdleError }).catch(
    (error: unknown) => {
      throw new SetupError(`DATABASE_URL does not lead to a working PostgreSQL: ${messageOf(error)}`);
    },
  );
}

/** Brings the schema up to date, and does no more. */
export async function migrate(settings: Settings): Promise<void> {
  const { DATABASE_URL: url, BELLOWS_LOG_LEVEL: level } = settings.env;
  if (!url) throw new SetupError('DATABASE_URL is required. The embedded database is migrated as Bellows starts.');
  const database = await openDatabase(url, settings, new Log(level));
  await database.migrate().finally(() => database.close());
}

async function startEmbedded(
  { dataDir }: Settings,
  onStop: Runtime['onStop'],
  fail: (error: Error) => void,
): Promise<string> {
  const folder = path.join(dataDir, 'postgres');
  const postgres = await EmbeddedPostgres.start(folder, storedSecret(dataDir, 'database-password')).catch(
    (error: unknown) => {
      throw new SetupError(messageOf(error));
    },
  );
  postgres.onUnexpectedExit(() => fail(new SetupError(`The embedded PostgreSQL stopped. Its log is ${folder}.log.`)));
  onStop(() => postgres.stop());
  return postgres.url;
}

/** Ends the process with the outcome of its main task. */
export async function exitAfter(task: () => Promise<unknown>): Promise<never> {
  try {
    await task();
    process.exit();
  } catch (error) {
    console.error(error instanceof SetupError ? error.message : error);
    process.exit(1);
  }
}

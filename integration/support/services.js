// All that these tests know of how the services start. Node loads this file itself, and with it the build.
import { enableCompileCache, setSourceMapsSupport } from 'node:module';
import { pino } from 'pino';
import { DirectQueues } from './direct-queues.js';
import { shareRsaPrimes } from './rsa-keys.js';

enableCompileCache();
setSourceMapsSupport(true, { nodeModules: false });
shareRsaPrimes();

const { Log, migrate, Settings, startApp, Workers } = await import('#platform');
const { Database } = await import('#store');
const { apiGateway } = await import('#api-gateway');
const { deliveryWorker } = await import('#delivery-worker');
const { gitHookService } = await import('#git-hook-service');
const { inboxWorker } = await import('#inbox-worker');

let template;

/** The address of a migrated database to copy. One is made for each process. */
export const templateDatabase = (newDatabase) =>
  (template ??= newDatabase().then((url) => migrate(Settings.read({ DATABASE_URL: url })).then(() => url)));

/** Starts the four services, as `bellows start` does. `write` is given each line of their log. */
export async function startServices(variables, write) {
  const settings = Settings.read(variables);
  const { env } = settings;
  const log = Object.assign(Object.create(Log.prototype), {
    logger: pino({ level: env.BELLOWS_LOG_LEVEL }, { write }),
  });
  await using stack = new AsyncDisposableStack();
  const database = await Database.open({
    url: env.DATABASE_URL,
    poolSize: env.BELLOWS_DATABASE_CONNECTIONS,
    onIdleError: (error) => log.warn('A database connection was lost', error),
  });
  stack.defer(() => database.close());
  const queues = new DirectQueues(log);
  const runtime = { settings, log, database, queues, readiness: { isReady: true }, onStop: (end) => stack.defer(end) };

  const apps = new Map();
  for (const [service, endpoint] of [
    [deliveryWorker],
    [inboxWorker],
    [gitHookService, { host: '127.0.0.1', port: 0 }],
    [apiGateway, { host: settings.listenHost, port: env.PORT }],
  ]) {
    apps.set(service, await startApp(service, runtime, endpoint));
  }
  for (const lane of apps.values().flatMap((app) => app.get(Workers).lanes))
    queues.work(lane, env.BELLOWS_SWEEP_INTERVAL);
  stack.defer(() => queues.close());

  const running = stack.move();
  const provider = async (library, name) => apps.get(inboxWorker).get((await import(library))[name]);
  return { queues, provider, stop: () => running.disposeAsync() };
}

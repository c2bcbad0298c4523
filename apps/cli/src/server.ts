import path from 'node:path';
import { ADMIN_TOKEN_SECRET, apiGateway } from '#api-gateway';
import { deliveryWorker } from '#delivery-worker';
import { gitHookService } from '#git-hook-service';
import { inboxWorker } from '#inbox-worker';
import { exitAfter, migrate, run, secretFile, serve, type Service, Settings, startService } from '#platform';
import type { ServiceName } from './service-names.js';

const SERVICES: Record<ServiceName, Service> = {
  'api-gateway': apiGateway,
  'inbox-worker': inboxWorker,
  'delivery-worker': deliveryWorker,
  'git-hook-service': gitHookService,
};

export function serveOne(name: ServiceName): Promise<never> {
  return exitAfter(() => serve(SERVICES[name]));
}

export function migrateOnly(): Promise<never> {
  return exitAfter(async () => {
    await migrate(Settings.read(process.env));
    console.log('The database is up to date.');
  });
}

export function start(): Promise<never> {
  return exitAfter(() => {
    const settings = Settings.read(process.env);
    return run('bellows', settings, async (runtime) => {
      // The gateway starts last and so stops first.
      await startService(deliveryWorker, runtime);
      await startService(inboxWorker, runtime);
      await startService(gitHookService, runtime, { host: '127.0.0.1', port: 0 });
      await startService(apiGateway, runtime, { host: settings.listenHost, port: settings.env.PORT });
      console.log(welcome(settings));
    });
  });
}

function welcome({ url, env, dataDir, isDevelopment }: Settings): string {
  const file = secretFile(dataDir, ADMIN_TOKEN_SECRET);
  const shownFile = file.startsWith(process.cwd() + path.sep) ? path.relative('.', file) : file;
  const token = env.BELLOWS_ADMIN_TOKEN
    ? '$BELLOWS_ADMIN_TOKEN'
    : `$(cat '${shownFile.replaceAll("'", String.raw`'\''`)}')`;
  return `
Bellows is running at ${url.origin}, in ${isDevelopment ? 'development' : 'federation'} mode. Ctrl-C stops it.

Open that in a browser. Or add a person, and get their id and token:

  curl -H "Authorization: Bearer ${token}" \\
    -d username=owner ${url.origin}/admin/v1/tenants/${url.host}/people

docs/getting-started.md goes on from there to a repository and a push.
`;
}

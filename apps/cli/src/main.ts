import { createRequire } from 'node:module';
import { Argument, Command } from 'commander';
import { addAdminCommands } from './admin/commands.js';
import { addHookCommands } from './hook/commands.js';

const SERVICES = ['api-gateway', 'inbox-worker', 'delivery-worker', 'git-hook-service'] as const;
export type ServiceName = (typeof SERVICES)[number];

const { version } = createRequire(import.meta.url)('#package') as { version: string };

/** Loaded on demand, so that `--help` does not wait for Nest. */
const server = (): Promise<typeof import('./server.js')> => import('./server.js');

const program = new Command('bellows')
  .description('A ForgeFed server. Settings come from the environment.')
  .version(version);

program
  .command('start')
  .description('run all four services behind one port')
  .action(async () => (await server()).start());

program
  .command('serve')
  .description('run one service')
  .addArgument(new Argument('<service>').choices(SERVICES))
  .action(async (name: ServiceName) => (await server()).serveOne(name));

program
  .command('certificates')
  .description('make a local CA and a certificate, to try HTTPS federation on loopback')
  .argument('<folder>', 'where to write them')
  .argument('[names...]', 'host names besides localhost, such as a.localhost')
  .action(async (folder: string, names: string[]) =>
    console.log((await import('./certificates.js')).writeCertificates(folder, names)),
  );

program
  .command('migrate')
  .description('bring the database up to date, as each service also does when it starts')
  .action(async () => (await server()).migrateOnly());

addAdminCommands(program);
addHookCommands(program);

await program.parseAsync().catch((error: unknown) => program.error(`error: ${(error as Error).message}`));

import { createRequire } from 'node:module';
import { Argument, Command } from 'commander';
import { addAdminCommands } from './admin/commands.js';
import { addClientCommands, exitCodeOf } from './client/commands.js';
import { addHookCommands } from './hook/commands.js';
import { addSealedCommands } from './sealed/commands.js';
import { SERVICE_NAMES, type ServiceName } from './service-names.js';
import { harmless } from './terminal/table.js';

const { version } = createRequire(import.meta.url)('#package') as { version: string };

/** Loaded on demand, so that `--help` does not wait for Nest. */
const server = (): Promise<typeof import('./server.js')> => import('./server.js');

const program = new Command('bellows')
  .description('A ForgeFed server, and a client for it.')
  .version(version)
  .addHelpText(
    'after',
    '\nExit codes: 1 for a refusal or a mistake, 3 if no answer came in time, 4 if you are not signed in.',
  );

addClientCommands(program);
addSealedCommands(program);
program.commandsGroup('Running a server, whose settings come from the environment:');

program
  .command('start')
  .description('run all four services behind one port')
  .action(async () => (await server()).start());

program
  .command('serve')
  .description('run one service')
  .addArgument(new Argument('<service>').choices(SERVICE_NAMES))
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

// As when the output goes to `head`.
process.stdout.on('error', () => process.exit(1));
await program
  .parseAsync()
  .catch((error: unknown) =>
    program.error(`error: ${harmless((error as Error).message)}`, { exitCode: exitCodeOf(error) }),
  );

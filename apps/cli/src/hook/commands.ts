import { type Command, Option } from 'commander';

export function addHookCommands(program: Command): void {
  const hook = program
    .command('hook')
    .description('connect a repository on another git server to its Repository actor');

  hook
    .command('install')
    .description('add a post-receive hook, keeping any that is there')
    .argument('<repository>', 'the folder of a bare repository')
    .requiredOption('--url <address>', 'the webhook address that the admin API gave')
    .addOption(new Option('--secret <secret>', 'its secret').env('BELLOWS_HOOK_SECRET').makeOptionMandatory())
    .action(async (folder: string, { url, secret }: { url: string; secret: string }) => {
      const { install, openBare } = await import('./install.js');
      const connection = { url: url.trim(), secret: secret.trim() };
      const file = await install(await openBare(folder), connection, [process.execPath, process.argv[1] ?? 'bellows']);
      console.log(`Connected. ${file} reports each push.`);
    });

  hook
    .command('flush')
    .description('report the pushes that are waiting')
    .argument('<repository>', 'the folder of a bare repository')
    .option('--patient', 'keep trying while Bellows is away, as the hook does')
    .action(async (folder: string, { patient = false }: { patient?: boolean }) => {
      const [{ openBare }, { flush }] = await Promise.all([import('./install.js'), import('./report.js')]);
      const reported = await flush(await openBare(folder), patient);
      console.log(reported === undefined ? 'Another process is reporting them.' : `Pushes reported: ${reported}`);
    });
}

import fs from 'node:fs';
import { Instance } from './support/instance.js';
import { Program } from './support/processes.js';
import { scratchFolder } from './support/scratch.js';

test('the commands in "Getting started" work as written', async () => {
  const { env } = await Instance.start({ BELLOWS_ADMIN_TOKEN: undefined });
  const script = [...fs.readFileSync('docs/getting-started.md', 'utf8').matchAll(/```sh\n(.*?)```/gs)]
    .map(([, commands]) => commands)
    .join('');
  const shell = new Program(['bash', '-ec', script], {
    PORT: env.PORT,
    BELLOWS_DATA_DIR: env.BELLOWS_DATA_DIR,
    TMPDIR: scratchFolder(),
  }).start();
  expect([await shell.exitCode(), shell.output]).toEqual([0, expect.stringMatching(/\nHello, federation\n$/)]);
});

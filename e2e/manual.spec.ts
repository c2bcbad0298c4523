import fs from 'node:fs';
import { WorkTree } from './support/git.js';
import { startGitServer } from './support/git-server.js';
import { Instance } from './support/instance.js';
import { Program } from './support/processes.js';
import { scratchFolder } from './support/scratch.js';

/** Runs every shell block of a page, beside a fresh instance. */
async function follow(page: string, variables = {}) {
  const { env } = await Instance.start({ BELLOWS_ADMIN_TOKEN: undefined });
  const script = [...fs.readFileSync(`docs/${page}`, 'utf8').matchAll(/```sh\n(.*?)```/gs)]
    .map(([, commands]) => commands)
    .join('');
  const shell = new Program(['bash', '-ec', script], {
    PORT: env.PORT,
    BELLOWS_DATA_DIR: env.BELLOWS_DATA_DIR,
    TMPDIR: scratchFolder(),
    HOME: scratchFolder(),
    ...variables,
  }).start();
  return [await shell.exitCode(), shell.output];
}

test('the commands in "Getting started" work as written', async () => {
  expect(await follow('getting-started.md')).toEqual([
    0,
    expect.stringMatching(/Opened #1[^]*Commented[^]*widget got 1 new commit: Hello, federation/),
  ]);
});

test('the commands in "Attaching a forge" work as written', async () => {
  const PROJECT = (await startGitServer()).serve(await WorkTree.init()).replace(/\.git$/, '');
  expect(await follow('forges.md', { PROJECT })).toEqual([
    0,
    expect.stringMatching(/the secret are right[^]*\nFollowers: 2\n[^]*whsec_/),
  ]);
});

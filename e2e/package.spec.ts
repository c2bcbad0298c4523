import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { isReady } from './support/http.js';
import { Instance } from './support/instance.js';
import { expectMainJobToWork } from './support/main-job.js';
import { Program, ROOT } from './support/processes.js';
import { scratchFolder } from './support/scratch.js';

const run = (cwd: string, file: string, ...args: string[]) =>
  promisify(execFile)(file, args, { cwd, maxBuffer: 2 ** 26 });

async function packed() {
  const folder = scratchFolder();
  await run(ROOT, 'npm', 'pack', '--pack-destination', folder);
  return path.join(folder, fs.readdirSync(folder)[0]);
}

test.each([
  ['npm pack', packed],
  ['a git URL', () => `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`],
])(
  'installed in an empty folder from %s, "bellows start" does the main job',
  async (_, source) => {
    const folder = scratchFolder();
    await run(folder, 'npm', 'install', '--prefix', folder, await source());
    const instance = await Instance.configure({ DATABASE_URL: undefined });
    // Without what npm put on the path for this test, so that the command must find its own Node.
    const PATH = process.env
      .PATH!.split(':')
      .filter((each) => !each.includes('node_modules'))
      .join(':');
    const program = new Program(
      [`${folder}/node_modules/.bin/bellows`, 'start'],
      { ...instance.env, PATH },
      { cwd: folder },
    ).start();
    await program.ready(() => isReady(instance.origin));
    await expectMainJobToWork(instance);
    expect(await program.stop()).toBe(0);
  },
  900_000,
);

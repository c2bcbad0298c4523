// Installs and builds whatever is missing or out of date. Runs on Node 20, before anything is installed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const LOCK = '.setup-lock';

function fingerprint(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(`${file}\0`).update(fs.readFileSync(file));
  return hash.digest('hex');
}

function sources() {
  return ['apps', 'libs']
    .flatMap((folder) => fs.readdirSync(folder, { recursive: true }).map((file) => path.join(folder, file)))
    .filter((file) => file.endsWith('.ts') && !file.endsWith('.spec.ts'))
    .sort();
}

function npm(...args) {
  const { status } = spawnSync('npm', args, { stdio: ['ignore', 'inherit', 'inherit'] });
  if (status !== 0) throw new Error(`"npm ${args.join(' ')}" failed; its output is above.`);
}

function refresh(stamp, inputs, make) {
  const wanted = fingerprint(inputs);
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === wanted) return;
  make();
  fs.writeFileSync(stamp, wanted);
}

function lockIsAbandoned() {
  try {
    process.kill(Number(fs.readlinkSync(LOCK)), 0);
    return false;
  } catch (error) {
    return error.code === 'ESRCH';
  }
}

/** Instances may start side by side in one checkout, and only one of them may install. */
async function lock() {
  for (;;) {
    try {
      return fs.symlinkSync(String(process.pid), LOCK);
    } catch (error) {
      if (error.code !== 'EEXIST') throw error;
      if (lockIsAbandoned()) fs.rmSync(LOCK, { force: true });
      else await sleep(200);
    }
  }
}

await lock();
try {
  refresh('node_modules/.installed', ['package-lock.json'], () => {
    console.log('Installing dependencies…');
    npm('ci', '--include=dev', '--loglevel=error');
  });
  refresh('dist/.built', ['package.json', 'package-lock.json', 'tsconfig.base.json', ...sources()], () => {
    console.log('Building…');
    fs.rmSync('dist', { recursive: true, force: true });
    npm('run', '--silent', 'build');
  });
} catch (error) {
  console.error(`Set-up stopped: ${error.message}`);
  process.exitCode = 1;
} finally {
  fs.rmSync(LOCK, { force: true });
}

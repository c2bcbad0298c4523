// Installs and builds whatever is missing or out of date. Runs on Node 20, before anything is installed.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { npm, refresh } from './stamps.js';

const LOCK = '.setup-lock';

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
  await import('./prepare.js');
} catch (error) {
  console.error(`Set-up stopped: ${error.message}`);
  process.exitCode = 1;
} finally {
  fs.rmSync(LOCK, { force: true });
}

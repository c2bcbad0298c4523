#!/usr/bin/env node
// Runs the command on Node 24: this one if it is new enough, else the one in the `node` package.
import { spawn } from 'node:child_process';
import module, { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';

/** V8 sizes its heap by the machine's memory, and on a large one lets garbage grow to several times the live data. */
const HEAP_FLAGS = ['--max-semi-space-size=16', '--heap-growing-percent=30'];

const ENVIRONMENT = {
  // Otherwise glibc gives each thread a heap of its own, and keeps what they free.
  MALLOC_ARENA_MAX: '2',
  // A delivery worker signs on this pool. More threads than cores would only crowd out the one that sends.
  ...(process.argv[3] === 'delivery-worker' && {
    UV_THREADPOOL_SIZE: String(Math.min(Math.max(availableParallelism(), 2), 8)),
  }),
  ...process.env,
};

const [major, minor] = process.versions.node.split('.').map(Number);
const isNewEnough = major > 24 || (major === 24 && minor >= 21);
const needsHeapFlags = ['start', 'serve'].includes(process.argv[2]) && !process.execArgv.includes(HEAP_FLAGS[0]);
const args = [...process.execArgv, ...HEAP_FLAGS, fileURLToPath(import.meta.url), ...process.argv.slice(2)];

if (!isNewEnough) {
  const child = spawn(createRequire(import.meta.url).resolve('node/bin/node'), args, {
    stdio: 'inherit',
    env: ENVIRONMENT,
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal));
  child.on('exit', (code) => process.exit(code ?? 1));
} else if (needsHeapFlags) {
  process.removeAllListeners('warning').execve(process.execPath, [process.execPath, ...args], ENVIRONMENT);
} else {
  module.enableCompileCache();
  module.setSourceMapsSupport(true, { nodeModules: false });
  await import('../dist/apps/cli/src/main.js');
}

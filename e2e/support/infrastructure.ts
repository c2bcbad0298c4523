import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { EmbeddedPostgres } from '#store';
import { Program } from './processes.js';
import { atEnd, freePort, scratchFolder } from './scratch.js';

export const hasRedis = () => spawnSync('redis-server', ['--version']).status === 0;

/** A Redis of one's own, which keeps nothing across a restart. */
export async function startRedis() {
  const port = await freePort();
  const program = new Program([
    'redis-server',
    '--bind',
    '127.0.0.1',
    '--port',
    String(port),
    '--save',
    '',
    '--dir',
    scratchFolder(),
  ]);
  const command = (name: string) =>
    String(spawnSync('redis-cli', ['-h', '127.0.0.1', '-p', String(port), name]).stdout).trim();
  const start = () => program.start().ready(() => command('ping') === 'PONG');
  await start();
  return {
    url: `redis://127.0.0.1:${port}`,
    start,
    pid: () => program.pid,
    kill: () => program.stop('SIGKILL'),
    empty: () => command('flushall'),
  };
}

/** A PostgreSQL of one's own, with its default durability. */
export async function startPostgres() {
  const [folder, port] = [path.join(scratchFolder(), 'postgres'), await freePort()];
  let server: EmbeddedPostgres;
  const start = async () => (server = await EmbeddedPostgres.start(folder, 'tests', port));
  const pid = () => Number.parseInt(fs.readFileSync(path.join(folder, 'postmaster.pid'), 'utf8'));
  const kill = async () => {
    const ended = new Promise((resolve) => server.onUnexpectedExit(() => resolve(undefined)));
    // Its immediate shutdown: every process ends at once, and the next start recovers from the log.
    process.kill(pid(), 'SIGQUIT');
    await ended;
  };
  atEnd(() => server.stop());
  return { url: (await start()).url, start, pid, kill };
}

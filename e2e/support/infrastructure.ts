import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import pg from 'pg';
import { EmbeddedPostgres } from '#store';
import { query } from './database.js';
import { Program } from './processes.js';
import { atEnd, freePort, scratchFolder, until } from './scratch.js';

export const hasRedis = () => spawnSync('redis-server', ['--version']).status === 0;

function signalAll(pids: number[], signal: NodeJS.Signals) {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  }
}

/** Stops a process and its children where they stand, with their connections open. Returns how to let them go on. */
export function freeze(pid: number) {
  signalAll([pid], 'SIGSTOP');
  const children = String(spawnSync('pgrep', ['-P', String(pid)]).stdout).match(/\d+/g) ?? [];
  const frozen = [pid, ...children.map(Number)];
  signalAll(frozen, 'SIGSTOP');
  const thaw = () => signalAll(frozen.splice(0), 'SIGCONT');
  atEnd(thaw);
  return thaw;
}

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
  const command = (...words: string[]) =>
    String(spawnSync('redis-cli', ['-h', '127.0.0.1', '-p', String(port), ...words]).stdout).trim();
  const start = () => program.start().ready(() => command('ping') === 'PONG');
  await start();
  return {
    url: `redis://127.0.0.1:${port}`,
    start,
    command,
    pid: () => program.pid,
    kill: () => program.stop('SIGKILL'),
    empty: () => command('flushall'),
  };
}

/** A PostgreSQL of one's own, with its default durability. */
export async function startPostgres(folder = path.join(scratchFolder(), 'postgres')) {
  const port = await freePort();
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
  const { url } = await start();
  const configure = async (name: string, value: string) => {
    await query(url, `ALTER SYSTEM SET ${name} = '${value}'`);
    await query(url, 'SELECT pg_reload_conf()');
  };
  const promote = async () => {
    await configure('synchronous_standby_names', '');
    await query(url, 'SELECT pg_promote()');
  };
  return { url, folder, start, pid, kill, configure, promote };
}

/** A copy of a running server that follows it, and without which it confirms no commit. */
export async function startSynchronousStandby(primary: Awaited<ReturnType<typeof startPostgres>>) {
  const folder = path.join(scratchFolder(), 'postgres');
  await primary.configure('wal_keep_size', '1GB');
  const client = new pg.Client(primary.url);
  await client.connect();
  await client.query(`SELECT pg_backup_start('standby', true)`);
  // Files come and go meanwhile. Replaying the log from the backup's start makes the copy whole.
  spawnSync('cp', ['-a', primary.folder, folder]);
  const { rows } = await client.query('SELECT labelfile FROM pg_backup_stop(false)').finally(() => client.end());
  for (const name of ['postmaster.pid', 'pg_wal']) fs.rmSync(path.join(folder, name), { recursive: true });
  fs.mkdirSync(path.join(folder, 'pg_wal'));
  fs.writeFileSync(path.join(folder, 'backup_label'), rows[0].labelfile);
  fs.writeFileSync(path.join(folder, 'standby.signal'), '');
  fs.appendFileSync(path.join(folder, 'postgresql.auto.conf'), `primary_conninfo = '${primary.url}'\n`);
  const { uid, gid } = fs.statSync(folder);
  for (const name of ['pg_wal', 'backup_label', 'standby.signal']) fs.chownSync(path.join(folder, name), uid, gid);

  const standby = await startPostgres(folder);
  await primary.configure('synchronous_standby_names', '*');
  const inStep = `SELECT FROM pg_stat_replication WHERE sync_state = 'sync' AND state = 'streaming'`;
  await until('the standby to be in step', async () => (await query(primary.url, inStep)).length > 0);
  return standby;
}

/** One address for whichever server is the primary, as a Kubernetes Service is. A connection stays with the server that it reached. */
export async function startFloatingAddress(first: { url: string }) {
  let target = first;
  const sockets = new Set<net.Socket>();
  const server = net.createServer({ noDelay: true }, (near) => {
    const far = net.connect({ host: '127.0.0.1', port: Number(new URL(target.url).port), noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on('error', () => to.destroy()).on('close', () => sockets.delete(from) && to.end());
      from.pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cutConnections = () => sockets.forEach((socket) => socket.destroy());
  atEnd(() => (server.close(), cutConnections()));
  return {
    url: Object.assign(new URL(first.url), { port: (server.address() as net.AddressInfo).port }).href,
    moveTo: (next: { url: string }) => void (target = next),
    cutConnections,
  };
}

import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import pg from 'pg';
import { disown, type Launcher, launcherFor } from './launcher.js';
import { clearStaleLock } from './lock-file.js';

const USER = 'bellows';
const START_ATTEMPTS = 20;

/** A real PostgreSQL in a folder, on a loopback port, for as long as this process lives. */
export class EmbeddedPostgres {
  private isStopping = false;

  private constructor(
    readonly url: string,
    private readonly server: ChildProcess,
  ) {}

  static async start(folder: string, password: string, port?: number): Promise<EmbeddedPostgres> {
    if (!fs.existsSync(path.join(folder, 'PG_VERSION'))) await initialise(folder, password);
    const launcher = await launcherFor(folder);
    await clearStaleLock(folder);
    const logFile = `${folder}.log`;
    // A start can fail while the children of a killed server are still leaving, or if the port was taken meanwhile.
    for (let attempt = 1; attempt <= START_ATTEMPTS; attempt++) {
      const address = `127.0.0.1:${port ?? (await freePort())}`;
      const url = `postgres://${USER}:${encodeURIComponent(password)}@${address}/postgres`;
      const server = launch(launcher, new URL(url).port, logFile);
      if (await becomesReady(server, url)) return new EmbeddedPostgres(url, server);
      await sleep(250);
    }
    throw new Error(`The embedded PostgreSQL did not start:\n${fs.readFileSync(logFile, 'utf8').slice(-2000)}`);
  }

  onUnexpectedExit(listener: () => void): void {
    this.server.once('exit', () => {
      if (!this.isStopping) listener();
    });
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    if (hasEnded(this.server)) return;
    // Connections that are already closing get a moment to finish. Any others are then cut.
    this.server.kill('SIGTERM');
    const impatience = setTimeout(() => this.server.kill('SIGINT'), 1000);
    await once(this.server, 'exit');
    clearTimeout(impatience);
  }
}

const hasEnded = (child: ChildProcess): boolean => child.exitCode !== null || child.signalCode !== null;

/** Builds the cluster beside its place, so that an interrupted first start leaves nothing half made. */
async function initialise(folder: string, password: string): Promise<void> {
  const draft = `${folder}.new`;
  fs.rmSync(draft, { recursive: true, force: true });
  const cluster = path.join(draft, 'cluster');
  fs.mkdirSync(cluster, { recursive: true, mode: 0o700 });
  fs.writeFileSync(path.join(draft, 'password'), password);
  disown(draft);
  const { bin, dataPath, options } = await launcherFor(cluster);
  await promisify(execFile)(
    path.join(bin, 'initdb'),
    [
      `--pgdata=${dataPath}`,
      '--pwfile=../password',
      `--username=${USER}`,
      '--auth=scram-sha-256',
      '--encoding=UTF8',
      '--locale=C',
      '--locale-provider=builtin',
      '--builtin-locale=C.UTF-8',
    ],
    options,
  );
  fs.renameSync(cluster, folder);
  fs.rmSync(draft, { recursive: true });
}

function launch({ bin, dataPath, options }: Launcher, port: string, logFile: string): ChildProcess {
  const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'max_connections=300', 'jit=off'];
  const log = fs.openSync(logFile, 'w', 0o600);
  // Detached, so that Ctrl-C reaches Bellows alone and the workers finish before the database stops.
  const server = spawn(
    path.join(bin, 'postgres'),
    ['-D', dataPath, '-p', port, ...settings.flatMap((s) => ['-c', s])],
    {
      ...options,
      detached: true,
      stdio: ['ignore', log, log],
    },
  );
  fs.closeSync(log);
  // Its input closes when this process dies, even by SIGKILL, so no database is left running.
  const watchdog = spawn('/bin/sh', ['-c', 'read line; kill -INT "$1"', 'sh', String(server.pid)], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  server.once('exit', () => watchdog.kill('SIGKILL'));
  return server;
}

async function becomesReady(server: ChildProcess, url: string): Promise<boolean> {
  while (!hasEnded(server)) {
    const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 5000 });
    try {
      await client.connect();
      await client.end();
      return true;
    } catch (error) {
      if (error instanceof pg.DatabaseError && error.code === '28P01') {
        server.kill('SIGINT');
        throw new Error('The embedded PostgreSQL refuses the password in the data folder.', { cause: error });
      }
      await sleep(50);
    }
  }
  return false;
}

async function freePort(): Promise<number> {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as net.AddressInfo;
  await once(server.close(), 'close');
  return port;
}

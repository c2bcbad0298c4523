import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const cleanups: (() => unknown)[] = [];

/** Runs when the test file ends, last first. */
export const atEnd = (cleanup: () => unknown) => void cleanups.push(cleanup);

export async function runCleanups() {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
}

export function scratchFolder() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bellows-test-'));
  atEnd(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

const givenPorts = new Set<number>();

/** Below the ephemeral range and apart for each Jest worker, so that nothing takes it before it is used. */
export async function freePort(): Promise<number> {
  const port = 10_000 + (Number(process.env.JEST_WORKER_ID ?? 0) % 10) * 2000 + Math.floor(Math.random() * 2000);
  const server = net.createServer().listen(port, '127.0.0.1');
  const isFree = await once(server, 'listening').then(
    () => true,
    () => false,
  );
  await new Promise((resolve) => server.close(resolve));
  // Fetch refuses port 10080.
  if (!isFree || givenPorts.has(port) || port === 10_080) return freePort();
  givenPorts.add(port);
  return port;
}

/** How `until` passes the time between two looks. A layer that can tell when work is done has a better way. */
export const polling = { pause: (milliseconds: number): Promise<unknown> => sleep(milliseconds) };

export async function until<T>(
  what: string,
  probe: () => T | Promise<T>,
  seconds = 60,
): Promise<NonNullable<Exclude<T, false>>> {
  // Ever less often, so that asking does not slow down what is waited for.
  const deadline = Date.now() + seconds * 1000;
  for (let pause = 20; Date.now() < deadline; pause = Math.min(pause * 1.4, 200)) {
    const value = await probe();
    if (value) return value as NonNullable<Exclude<T, false>>;
    await polling.pause(pause);
  }
  throw new Error(`Still waiting after ${seconds} s for: ${what}`);
}

import crypto from 'node:crypto';
import fs from 'node:fs';
import { newRsaKeys } from '../e2e/support/peer.js';

const TICKS_PER_SECOND = 100;

/** Each process counts with its children, since PostgreSQL works in one for each connection. */
export function cpuSecondsOf(pids: Record<string, number>) {
  const processes = fs
    .readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap(statOf);
  const secondsOf = (root: number) =>
    processes.filter(({ pid, parent }) => [pid, parent].includes(root)).reduce((sum, { seconds }) => sum + seconds, 0);
  return Object.fromEntries(Object.entries(pids).map(([name, pid]) => [name, secondsOf(pid)]));
}

/** The times include those of children that have ended. See proc_pid_stat(5). */
function statOf(pid: string) {
  try {
    const fields = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)!.split(' ').map(Number);
    const ticks = fields.slice(11, 15).reduce((a, b) => a + b);
    return [{ pid: Number(pid), parent: fields[1], seconds: ticks / TICKS_PER_SECOND }];
  } catch {
    // It has ended since the folder was listed.
    return [];
  }
}

/** It differs threefold between machines, and sets the pace of a fan-out. */
export function signingMilliseconds() {
  const [{ privateKey }, count] = [newRsaKeys(), 1000];
  const start = performance.now();
  for (let n = 0; n < count; n++) crypto.sign('sha256', Buffer.from(String(n)), privateKey);
  return (performance.now() - start) / count;
}

import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Long enough for the server of a killed Bellows to finish stopping. */
const PATIENCE_MS = 10_000;

/** PostgreSQL believes its lock file whenever the process id in it exists, which after a crash or a reboot it may. */
export async function clearStaleLock(folder: string): Promise<void> {
  const file = path.join(folder, 'postmaster.pid');
  const deadline = Date.now() + PATIENCE_MS;
  for (let pid = holderOf(file); pid !== undefined; pid = holderOf(file)) {
    if (Date.now() > deadline) {
      throw new Error(`${folder} is in use by process ${pid}. Give each instance its own BELLOWS_DATA_DIR.`);
    }
    await sleep(100);
  }
  fs.rmSync(file, { force: true });
}

function holderOf(file: string): number | undefined {
  try {
    const pid = Number.parseInt(fs.readFileSync(file, 'utf8'));
    return pid > 0 && isServerOf(pid, path.dirname(file)) ? pid : undefined;
  } catch (error) {
    if (['ENOENT', 'ESRCH'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

function isServerOf(pid: number, folder: string): boolean {
  if (process.platform !== 'linux') return process.kill(pid, 0);
  // State Z has ended, but nobody has collected it, as happens in a container without an init process.
  if (!/^\d+ \(postgres\) [^Z]/.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'))) return false;
  try {
    return fs.readlinkSync(`/proc/${pid}/cwd`) === fs.realpathSync(folder);
  } catch {
    // Hidden from this user, so it may well be ours.
    return true;
  }
}

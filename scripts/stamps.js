import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

export function npm(...args) {
  const { status } = spawnSync('npm', args, { stdio: ['ignore', 'inherit', 'inherit'] });
  if (status !== 0) throw new Error(`"npm ${args.join(' ')}" failed; its output is above.`);
}

export function hashOf(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(`${file}\0`).update(fs.readFileSync(file));
  return hash.digest('hex');
}

export const holds = (file, text) => fs.existsSync(file) && fs.readFileSync(file, 'utf8') === text;

/** Calls `make` unless the stamp says that it was last done for these very inputs. */
export function refresh(stamp, inputs, make) {
  const wanted = hashOf(inputs);
  if (holds(stamp, wanted)) return;
  make();
  fs.writeFileSync(stamp, wanted);
}

import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { SetupError } from './settings/settings.js';
import { messageOf } from './text.js';

/** Hexadecimal, so that it is safe in a URL, a shell and a double-click. */
export const newSecret = (): string => randomBytes(32).toString('hex');

/** Random secrets are too long to guess, so a fast hash protects them at rest. */
export const hashSecret = (secret: string): Buffer => hash('sha256', secret, 'buffer');

export const matchesSecret = (given: string, secretHash: Buffer): boolean =>
  timingSafeEqual(hashSecret(given), secretHash);

export const secretFile = (dataDir: string, name: string): string => path.join(dataDir, 'secrets', name);

/** Reads a secret from the data folder, making it first if it is missing. */
export function storedSecret(dataDir: string, name: string): string {
  const file = secretFile(dataDir, name);
  try {
    if (!fs.existsSync(file)) create(file);
    return fs.readFileSync(file, 'utf8').trim();
  } catch (error) {
    throw new SetupError(`BELLOWS_DATA_DIR must be a folder that Bellows can write to: ${messageOf(error)}`);
  }
}

/** Linked into place whole, so that services starting together agree on one value. */
function create(file: string): void {
  fs.mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
  const draft = `${file}.${randomBytes(8).toString('hex')}`;
  fs.writeFileSync(draft, `${newSecret()}\n`, { mode: 0o600, flush: true });
  try {
    fs.linkSync(draft, file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  } finally {
    fs.rmSync(draft);
  }
}

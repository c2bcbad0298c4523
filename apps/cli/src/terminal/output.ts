import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { ClientError } from '#client';
import { harmless, harmlessLines } from './table.js';

type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export const remark = (text: string): void => console.error(harmless(text));

/** Passes bytes on, and shows how far they have got if someone is watching. */
export async function* withProgress(
  source: Bytes,
  size: number | undefined,
  isWanted = process.stderr.isTTY,
): AsyncGenerator<Uint8Array> {
  let [done, shownAt] = [0, 0];
  const mib = (bytes: number): string => (bytes / 2 ** 20).toFixed(1);
  const show = (end: string): unknown =>
    isWanted && process.stderr.write(`\r${mib(done)}${size ? ` of ${mib(size)}` : ''} MiB${end}`);
  for await (const piece of source) {
    done += piece.length;
    if (Date.now() - shownAt > 200) {
      shownAt = Date.now();
      show('');
    }
    yield piece;
  }
  show('\n');
}

/** A file appears whole or not at all. A terminal is shown only text, and nothing that it would obey. */
export async function writeOutput(source: Bytes, file: string | undefined): Promise<void> {
  if (file !== undefined && file !== '-') return writeWhole(source, file);
  if (!process.stdout.isTTY) return pipeline(source, process.stdout, { end: false });
  async function* short(): AsyncGenerator<Uint8Array> {
    let size = 0;
    for await (const piece of source) {
      if ((size += piece.length) > 2 ** 20 || piece.includes(0))
        throw new ClientError('That is not for a terminal. Name a file with --output.');
      yield piece;
    }
  }
  console.log(harmlessLines(String(await buffer(short()))).trimEnd());
}

async function writeWhole(source: Bytes, file: string): Promise<void> {
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  if (stats?.isDirectory()) throw new ClientError(`${file} is a folder.`);
  // Renaming would replace a device or a pipe.
  if (stats && !stats.isFile()) return pipeline(source, fs.createWriteStream(file));
  if (!fs.existsSync(path.dirname(file))) throw new ClientError(`There is no folder ${path.dirname(file)}.`);

  const draft = path.join(path.dirname(file), `.bellows-${randomUUID()}`);
  const discard = (): void => fs.rmSync(draft, { force: true });
  const interrupt = (): never => process.exit(130);
  process.on('exit', discard).on('SIGINT', interrupt).on('SIGTERM', interrupt);
  try {
    await pipeline(source, fs.createWriteStream(draft, { fd: fs.openSync(draft, 'wx', 0o600), flush: true }));
    fs.renameSync(draft, file);
  } finally {
    discard();
    process.off('exit', discard).off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}

import fs from 'node:fs';
import { createInterface } from 'node:readline/promises';
import { Readable, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { decodeText } from '#activitystreams';
import { ClientError } from '#client';

/** A file of text, as any editor saves it. `-` is standard input. */
export async function readText(file: string): Promise<string> {
  const text = decodeText(await buffer(openInput(file)));
  if (text === undefined) throw new ClientError(`${file} is not text in UTF-8 or UTF-16.`);
  return text;
}

export function openInput(file: string): Readable {
  if (file === '-') return process.stdin;
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  if (!stats || stats.isDirectory())
    throw new ClientError(stats ? `${file} is a folder.` : `There is no file ${file}.`);
  return fs.createReadStream(file);
}

export async function prompt(question: string, isHidden = false): Promise<string> {
  process.stderr.write(question);
  const silence = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output: silence, terminal: isHidden && process.stdin.isTTY });
  lines.on('SIGINT', () => process.exit(130));
  for await (const line of lines) {
    lines.close();
    if (isHidden) process.stderr.write('\n');
    return line;
  }
  throw new ClientError('Nothing was entered.');
}

import type { Readable } from 'node:stream';
import { decodeLeniently } from '../text.js';

export interface Signoff {
  readonly name: string;
  readonly email: string;
  /** Undefined if the commit's date cannot be read. */
  readonly at: Date | undefined;
}

export interface Commit {
  readonly hash: string;
  readonly author: Signoff;
  readonly committer: Signoff;
  readonly title: string;
  readonly description: string;
}

const PLACEHOLDERS = ['%H', '%an', '%ae', '%at', '%cn', '%ce', '%ct', '%B'];

/** Git converts from the encoding that a commit declares. */
export const LOG_FORMAT = ['-z', '--no-mailmap', '--encoding=UTF-8', `--format=${PLACEHOLDERS.join('%x00')}`];

/** A message can be as large as a push, and no reader needs that much of it. */
const MAX_MESSAGE_BYTES = 64 * 1024;
const MAX_NAME_BYTES = 1024;

export async function readCommits(log: Readable): Promise<Commit[]> {
  const fields = await readFields(log);
  const commits: Commit[] = [];
  while (fields.length > 0) {
    const [hash = '', ...rest] = fields.splice(0, PLACEHOLDERS.length);

    commits.push({
      hash,
      author: signoff(rest.slice(0, 3)),
      committer: signoff(rest.slice(3, 6)),
      ...splitMessage(rest[6] ?? ''),
    });
  }
  return commits;
}

export function splitMessage(message: string): Pick<Commit, 'title' | 'description'> {
  const [title = '', ...lines] = message.trim().split(/\r?\n/);
  return { title: title.trimEnd(), description: lines.join('\n').replace(/^\n+/, '') };
}

function signoff([name = '', email = '', seconds]: readonly string[]): Signoff {
  const at = new Date(Number.parseInt(seconds ?? '') * 1000);
  return { name, email, at: at.getUTCFullYear() <= 9999 ? at : undefined };
}

async function readFields(stream: Readable): Promise<string[]> {
  const fields: string[] = [];
  let field = Buffer.of();
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    for (let start = 0; start < chunk.length;) {
      const end = chunk.indexOf(0, start);
      const piece = chunk.subarray(start, end < 0 ? undefined : end);
      const maxBytes = PLACEHOLDERS[fields.length % PLACEHOLDERS.length] === '%B' ? MAX_MESSAGE_BYTES : MAX_NAME_BYTES;
      if (field.length <= maxBytes) field = Buffer.concat([field, piece]);
      if (end < 0) break;
      fields.push(decodeLeniently(truncate(field, maxBytes)));
      field = Buffer.of();
      start = end + 1;
    }
  }
  return fields;
}

/** Cuts between characters, so that what was UTF-8 still is. */
function truncate(field: Buffer, maxBytes: number): Buffer {
  let end = maxBytes;
  while (end > maxBytes - 3 && ((field[end] ?? 0) & 0xc0) === 0x80) end--;
  return field.subarray(0, end);
}

import { createCipheriv } from 'node:crypto';
import { SealedError } from '../sealed-error.js';
import { parseUrn } from './magnet.js';

export const CHUNK_BYTES = 32 * 1024;
export const MAX_CONTENT_BYTES = 4 * 1024 ** 3;
/** A manifest is one chunk however long it is, and this holds that of the largest content. */
export const MAX_ROOT_BYTES = 8 * 1024 * 1024;
export const MAX_RAW_BYTES = CHUNK_BYTES - '(3:raw32755:)'.length;

/** What the first chunk says: the content itself, or the chunks that hold it. */
export interface Root {
  readonly size: number;
  readonly raw?: Buffer;
  readonly chunks: readonly string[];
}

/**
 * Encrypts and decrypts. The root is at place 0 and the content's chunks follow from 1. The place is the upper half of the
 * counter, so no two chunks under one key share any key stream.
 */
export function crypt(key: Buffer, place: number, bytes: Buffer): Buffer {
  const counter = Buffer.alloc(16);
  counter.writeBigUInt64BE(BigInt(place));
  return createCipheriv('aes-256-ctr', key, counter).update(bytes);
}

/** With spaces, to a whole number of chunks, so that a store learns little of the length. */
export function padded(bytes: Buffer): Buffer {
  const missing = -bytes.length & (CHUNK_BYTES - 1);
  return missing === 0 ? bytes : Buffer.concat([bytes, Buffer.alloc(missing, ' ')]);
}

/** A canonical s-expression of one flat list. Each character of an atom stands for a byte. */
const expression = (atoms: readonly string[]): Buffer =>
  Buffer.from(`(${atoms.map((atom) => `${atom.length}:${atom}`).join('')})`, 'latin1');

function atomsOf(bytes: Buffer): string[] | undefined {
  const [text, length] = [bytes.toString('latin1'), /(0|[1-9]\d{0,7}):/y];
  const atoms: string[] = [];
  let at = 1;
  while (text[at] !== ')') {
    length.lastIndex = at;
    const size = length.exec(text)?.[1];
    if (size === undefined) return undefined;
    at = length.lastIndex + Number(size);
    atoms.push(text.slice(length.lastIndex, at));
  }
  return atoms;
}

export function sealRoot(key: Buffer, { size, raw, chunks }: Root): Buffer {
  return crypt(
    key,
    0,
    padded(
      expression(raw ? ['raw', raw.toString('latin1')] : ['manifest', String(CHUNK_BYTES), String(size), ...chunks]),
    ),
  );
}

export function openRoot(key: Buffer, chunk: Buffer): Root {
  const plain = crypt(key, 0, chunk);
  // Counter mode authenticates nothing, so a wrong key shows only as nonsense.
  if (!/^\((?:3:raw|8:manifest)/.test(plain.toString('latin1', 0, 11)))
    throw new SealedError('The key is wrong, or this is not the first chunk of sealed content.');
  const [kind, first, size = '', ...listed] = atomsOf(plain) ?? [];
  if (first === undefined || (kind === 'raw' && size !== ''))
    throw absurd('It is not a whole s-expression of the right form.');
  if (kind === 'raw') return { size: first.length, raw: Buffer.from(first, 'latin1'), chunks: [] };

  if (first !== String(CHUNK_BYTES)) throw absurd(`Its chunks must be of ${CHUNK_BYTES} bytes.`);
  if (!/^\d+$/.test(size) || Number(size) > MAX_CONTENT_BYTES)
    throw absurd('Its size must be a number, and at most 4 GiB.');
  if (listed.length !== Math.ceil(Number(size) / CHUNK_BYTES))
    throw absurd(`It lists ${listed.length} chunks for ${Number(size)} bytes.`);
  const chunks = listed.flatMap((urn) => parseUrn(urn) ?? []);
  if (new Set(chunks).size < listed.length) throw absurd('It lists a chunk twice, or something that is no chunk.');
  return { size: Number(size), chunks };
}

const absurd = (reason: string): SealedError => new SealedError(`The manifest makes no sense. ${reason}`);

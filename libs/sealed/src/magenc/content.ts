import { createHmac, hash, randomBytes } from 'node:crypto';
import { SealedError } from '../sealed-error.js';
import { CHUNK_BYTES, crypt, MAX_CONTENT_BYTES, MAX_RAW_BYTES, openRoot, padded, sealRoot } from './format.js';
import { type Magnet, urnOf } from './magnet.js';

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
export type PutChunk = (chunk: Buffer) => Promise<unknown>;
/** Undefined if the store does not have it. */
export type GetChunk = (urn: string) => Promise<Buffer | undefined>;

export interface Content {
  readonly size: number;
  /** Throws a SealedError at the first chunk that is missing or damaged. */
  readonly bytes: Bytes;
}

const UNDER_WAY = 16;

async function* blocksOf(source: Bytes): AsyncGenerator<Buffer> {
  let [rest, size] = [Buffer.of(), 0];
  for await (const piece of source) {
    if ((size += piece.length) > MAX_CONTENT_BYTES) throw new SealedError('Sealed content can be at most 4 GiB.');
    for (rest = Buffer.concat([rest, piece]); rest.length >= CHUNK_BYTES; rest = rest.subarray(CHUNK_BYTES))
      yield rest.subarray(0, CHUNK_BYTES);
  }
  if (rest.length > 0) yield rest;
}

/** Works on a few items at a time, and gives the results in order, so that memory does not depend on how many there are. */
async function* inOrder<Item, Result>(
  items: AsyncIterable<Item> | Iterable<Item>,
  work: (item: Item, place: number) => Promise<Result>,
): AsyncGenerator<Result> {
  const running: Promise<Result>[] = [];
  let place = 0;
  for await (const item of items) {
    const result = work(item, ++place);
    // It is thrown when its turn comes.
    result.catch(() => undefined);
    running.push(result);
    if (running.length === UNDER_WAY) yield* running.splice(0, 1);
  }
  yield* running;
}

async function seal(blocks: AsyncIterable<Buffer>, key: Buffer, put: PutChunk): Promise<Magnet> {
  let size = 0;
  let raw: Buffer | undefined = Buffer.of();
  const store = async (chunk: Buffer): Promise<string> => put(chunk).then(() => urnOf(chunk));
  const stored = inOrder(blocks, async (block, place) => {
    size += block.length;
    raw = size <= MAX_RAW_BYTES ? block : undefined;
    return raw ? [] : [await store(crypt(key, place, padded(block)))];
  });
  const chunks = (await Array.fromAsync(stored)).flat();
  return { root: await store(sealRoot(key, { size, raw, chunks })), key };
}

/** Under a new, random key. */
export const putContent = (source: Bytes, put: PutChunk): Promise<Magnet> =>
  seal(blocksOf(source), randomBytes(32), put);

/** Under a key that the content decides, so that the same content is stored once. It is read twice. */
export async function putConvergently(open: () => Bytes, put: PutChunk): Promise<Magnet> {
  const digestOf = (block: Buffer): string => hash('sha256', block, 'base64');
  const digests = await Array.fromAsync(blocksOf(open()), digestOf);
  // Not the file's own hash, which is often published beside a download.
  const key = createHmac('sha256', 'bellows convergent key').update(digests.join('')).digest();

  // Other bytes under this key would share a key stream with the true ones, so each block is checked before it is encrypted.
  async function* unchanged(): AsyncGenerator<Buffer> {
    let count = 0;
    for await (const block of blocksOf(open())) {
      if (digestOf(block) !== digests[count++]) throw new SealedError(CHANGED);
      yield block;
    }
    if (count < digests.length) throw new SealedError(CHANGED);
  }
  return seal(unchanged(), key, put);
}

const CHANGED = 'The content changed while it was being read.';

export async function getContent({ root: urn, key }: Magnet, get: GetChunk): Promise<Content> {
  const checked = async (name: string): Promise<Buffer> => {
    const chunk = await get(name);
    if (!chunk) throw new SealedError(`The chunk ${name} is missing: no store that was asked has it.`);
    if (urnOf(chunk) !== name) throw new SealedError(`The chunk ${name} is corrupt: it does not have that hash.`);
    return chunk;
  };
  const { size, raw, chunks } = openRoot(key, await checked(urn));
  const read = async (name: string, place: number): Promise<Buffer> => {
    const chunk = await checked(name);
    if (chunk.length !== CHUNK_BYTES)
      throw new SealedError(`The chunk ${name} is not of the size that the manifest says.`);
    return crypt(key, place, chunk).subarray(0, size - (place - 1) * CHUNK_BYTES);
  };
  return { size, bytes: raw ? [raw] : inOrder(chunks, read) };
}

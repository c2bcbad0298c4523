import { createDecipheriv, randomBytes } from 'node:crypto';
import * as fc from 'fast-check';
import { getContent, putContent, putConvergently } from './content.js';
import { CHUNK_BYTES, crypt, MAX_RAW_BYTES } from './format.js';
import { formatMagnet, parseMagnet, urnOf } from './magnet.js';

function newStore() {
  const chunks = new Map<string, Buffer>();
  const put = async (chunk: Buffer) => chunks.set(urnOf(chunk), chunk);
  const read = async (magnet) =>
    Buffer.concat(await Array.fromAsync((await getContent(magnet, async (urn) => chunks.get(urn))).bytes));
  return { chunks, put, read };
}

const BOUNDARIES = [0, MAX_RAW_BYTES, CHUNK_BYTES, 2 * CHUNK_BYTES, 16 * CHUNK_BYTES, 17 * CHUNK_BYTES];
/** The most chunks that a manifest of one chunk's length can list. */
const FULL_MANIFEST = 574 * CHUNK_BYTES;
const filled = (size: number, seed: number) => crypt(Buffer.alloc(32, seed), 0, Buffer.alloc(size));

test.each(BOUNDARIES.flatMap((size) => [size - 1, size, size + 1]).filter((size) => size >= 0))(
  '%i bytes come back, however they were cut up',
  async (size) => {
    const property = fc.asyncProperty(
      fc.nat(255),
      fc.array(fc.nat(size), { maxLength: 6 }),
      fc.boolean(),
      async (seed, cuts, isConvergent) => {
        const [content, { chunks, put, read }] = [filled(size, seed), newStore()];
        const pieces = [0, ...cuts.sort((a, b) => a - b)].map((start, index, starts) =>
          content.subarray(start, starts[index + 1]),
        );
        const magnet = await (isConvergent ? putConvergently(() => pieces, put) : putContent(pieces, put));
        expect((await read(parseMagnet(formatMagnet(magnet)).value)).equals(content)).toBe(true);
        expect([...chunks.values()].map(({ length }) => length)).toEqual(
          Array(size <= MAX_RAW_BYTES ? 1 : Math.ceil(size / CHUNK_BYTES) + 1).fill(CHUNK_BYTES),
        );
      },
    );
    await fc.assert(property, { seed: 10, numRuns: 8 });
  },
);

test.each([
  [FULL_MANIFEST, 1],
  [FULL_MANIFEST + 1, 2],
])('the manifest of %i bytes is padded to %i chunks', async (size, length) => {
  const [content, { chunks, put, read }] = [filled(size, 1), newStore()];
  const magnet = await putContent([content], put);
  expect([chunks.get(magnet.root).length, (await read(magnet)).equals(content)]).toEqual([length * CHUNK_BYTES, true]);
});

test("what is stored is the write-up's s-expression, under the counters that the manual gives", async () => {
  const { chunks, put } = newStore();
  const plain = (key, urn, place) =>
    String(
      createDecipheriv('aes-256-ctr', key, Buffer.from(`000000000000000${place}${'0'.repeat(16)}`, 'hex')).update(
        chunks.get(urn),
      ),
    ).trimEnd();
  const small = await putContent([Buffer.from('cat')], put);
  expect(plain(small.key, small.root, 0)).toBe('(3:raw3:cat)');

  const { key, root } = await putContent([Buffer.alloc(2 * CHUNK_BYTES, 'a'), Buffer.from('end')], put);
  const [, ...urns] = /^\(8:manifest5:327685:6553954:(.{54})54:(.{54})54:(.{54})\)$/.exec(plain(key, root, 0));
  expect([new Set(urns).size, plain(key, urns[2], 3)]).toEqual([3, 'end']);
});

test('convergent keys repeat and random ones do not, and content that changes meanwhile is not encrypted', async () => {
  const { chunks, put } = newStore();
  const content = [filled(40_000, 2)];
  expect(await putConvergently(() => content, put)).toEqual(await putConvergently(() => content, put));
  expect(await putContent(content, put)).not.toEqual(await putContent(content, put));
  chunks.clear();
  await expect(putConvergently(() => [randomBytes(40_000)], put)).rejects.toThrow('changed while');
  expect(chunks.size).toBe(0);
});

test('a wrong key, a corrupt chunk and a missing one are each named', async () => {
  const { chunks, put, read } = newStore();
  const magnet = await putContent([filled(100_000, 3)], put);
  const [urn] = chunks.keys();
  await expect(read({ ...magnet, key: Buffer.alloc(32) })).rejects.toThrow('key is wrong');
  chunks.get(urn)[5] ^= 1;
  await expect(read(magnet)).rejects.toThrow(`${urn} is corrupt`);
  chunks.delete(urn);
  await expect(read(magnet)).rejects.toThrow(`${urn} is missing`);
});

const SHORT = Buffer.from('short');
const LISTED = `54:${urnOf(SHORT)}`;

test.each([
  ['(8:manifest5:3276818:999999999999999999)', 'at most 4 GiB'],
  ['(8:manifest5:327682:-1)', 'must be a number'],
  [`(8:manifest1:01:1${LISTED})`, 'must be of 32768 bytes'],
  [`(8:manifest5:327686:100000${LISTED})`, 'lists 1 chunks for 100000 bytes'],
  [`(8:manifest5:327685:40000${LISTED}${LISTED})`, 'a chunk twice'],
  ['(8:manifest5:327681:511:file:///etc)', 'no chunk'],
  [`(8:manifest5:327681:5${LISTED})`, 'not of the size'],
  ['(3:raw99999999:cat)', 'not a whole s-expression'],
  ['(3:raw(3:cat))', 'not a whole s-expression'],
])('the root %s is refused: %s', async (text, reason) => {
  const [key, { put, read }] = [Buffer.alloc(32, 7), newStore()];
  const root = crypt(key, 0, Buffer.from(text));
  await Promise.all([put(root), put(SHORT)]);
  await expect(read({ key, root: urnOf(root) })).rejects.toThrow(reason);
});

test('a magnet URI is read encoded or not, wrapped or escaped, and what it lacks is named', () => {
  const magnet = { root: urnOf(SHORT), key: Buffer.alloc(32, 255) };
  const uri = formatMagnet(magnet);
  for (const form of [
    uri,
    decodeURIComponent(uri),
    encodeURIComponent(uri),
    ` <${uri.replaceAll('&', '\r\n  &')}>\n`,
    uri.replaceAll('&', '&amp;'),
    `${uri}&dn=100%`,
  ])
    expect(parseMagnet(form)).toEqual({ ok: true, value: magnet });
  expect(
    [uri.split('&')[0], uri.replace('ek=_', 'ek='), uri.replace('ctr', 'gcm'), 'magnet:?xt=urn:btih:1'].map(
      (text) => parseMagnet(text).reason,
    ),
  ).toEqual(['quotes', '"ek"', '"es"', '"xt"'].map((word) => expect.stringContaining(word)));
});

import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import { deflateSync } from 'node:zlib';
import * as fc from 'fast-check';
import { MIB, outputOf } from '../program.js';
import { VcsRefusal } from '../refusal.js';
import { commitPatches, startDiff } from './patches.js';
import { askGit } from './program.js';
import { GitRepository } from './repository.js';

const folder = fs.mkdtempSync(`${os.tmpdir()}/bellows-test-`);
const git = new GitRepository(`${folder}/target.git`);
const who = { name: 'Test', email: 'test@example.org' };
const LARGE = `${'x'.repeat(1023)}\n`.repeat(4096);
let base: string;

beforeAll(async () => {
  await git.create();
  const commit = `commit refs/heads/main\ncommitter T <t@example.org> 1 +0000\ndata 0\nM 644 inline large\ndata ${LARGE.length}\n${LARGE}\n`;
  await askGit(git.folder, ['fast-import', '--quiet'], commit);
  base = (await git.tipOf('refs/heads/main'))!;
});

afterAll(() => fs.rmSync(folder, { recursive: true }));

const offer = (...texts: string[]) =>
  commitPatches(git, base, texts, { message: 'Mend', author: who, committer: who }, 250);
const times = (count: number, make: (n: number) => string) => Array.from({ length: count }, (_, n) => make(n)).join('');
const stored = () => fs.readdirSync(`${git.folder}/objects`, { recursive: true });

const mail = (diff: string) =>
  `From ${'0'.repeat(40)} Mon Sep 17 00:00:00 2001\nFrom: Test <test@example.org>\nSubject: Mend\n\n---\n${diff}`;
const add = (name: string, text = 'Hello') =>
  `diff --git a/${name} b/${name}\nnew file mode 100644\n--- /dev/null\n+++ b/${name}\n@@ -0,0 +1 @@\n+${text}\n`;
const move = (how: 'copy' | 'rename', from: string, to: string) =>
  `diff --git a/${from} b/${to}\nsimilarity index 100%\n${how} from ${from}\n${how} to ${to}\n`;

const DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~';
const hashOf = (bytes: Buffer) => createHash('sha1').update(`blob ${bytes.length}\0`).update(bytes).digest('hex');

/** Four bytes to a line, in git's base 85. */
function binaryHunk(kind: string, bytes: Buffer) {
  const packed = deflateSync(bytes);
  const padded = Buffer.concat([packed, Buffer.alloc(3)]);
  const lines = times(Math.ceil(packed.length / 4), (n) => {
    const digits = times(5, (place) => DIGITS[Math.floor(padded.readUInt32BE(4 * n) / 85 ** (4 - place)) % 85]);
    return `${'ABCD'[Math.min(4, packed.length - 4 * n) - 1]}${digits}\n`;
  });
  return `GIT binary patch\n${kind} ${bytes.length}\n${lines}\n`;
}

function inflating(name: string, size: number) {
  const bytes = Buffer.alloc(size, 'a\n');
  return `diff --git a/${name} b/${name}\nnew file mode 100644\nindex ${'0'.repeat(40)}..${hashOf(bytes)}\n${binaryHunk('literal', bytes)}`;
}

/** Makes the large file 256 times as long: each four bytes of the delta copy all of it. */
function repeating() {
  const delta = Buffer.from(`80808002` + `8080808004` + 'f0000040'.repeat(256), 'hex');
  return `diff --git a/large b/large\nindex ${hashOf(Buffer.from(LARGE))}..${'1'.repeat(40)} 100644\n${binaryHunk('delta', delta)}`;
}

const TOO_MUCH = /make too much for their size/;

test.each([
  ['a binary patch that inflates', () => inflating('bomb', 40 * MIB), TOO_MUCH],
  ['a delta that repeats a file', repeating, process.platform === 'linux' ? TOO_MUCH : /./],
  ['copies in one patch', () => times(100, (n) => move('copy', 'large', `copy-${n}`)), TOO_MUCH],
  ['a copy in each mail', () => times(20, (n) => mail(move('copy', 'large', `copy-${n}`))), TOO_MUCH],
  ['thousands of mails', () => mail('').repeat(50_000), /at most 250 patches/],
  ['thousands of files', () => times(10_001, (n) => add(`file-${n}`)), /at most 10000 files and folders/],
  [
    'thousands of folders',
    () => times(10, (n) => add(`${n}/${'a/'.repeat(1500)}a`)),
    /at most 10000 files and folders/,
  ],
  ['a path that is too long', () => add(`${'a/'.repeat(2100)}a`), /at most 4096 bytes/],
])('%s: refused with the reason, leaving nothing', async (_, make, reason) => {
  const before = stored();
  await expect(offer(make())).rejects.toThrow(reason);
  expect(stored()).toEqual(before);
});

test('a large file can be moved again and again, and a binary one added', async () => {
  const moves = times(10, (n) => mail(move('rename', n === 0 ? 'large' : `moved-${n - 1}`, `moved-${n}`)));
  const head = await offer(moves, mail(inflating('blank', MIB)));
  expect(await askGit(git.folder, ['ls-tree', '--name-only', head])).toBe('blank\nmoved-9');
  await askGit(git.folder, ['fsck', '--full', head]);
});

test('nested, repeated and self-referring patches are refused, or make at most 32 MiB and ten times their size', async () => {
  const name = fc.oneof(
    fc.constantFrom('large', 'a', 'a/a'),
    fc.nat(200).map((depth) => `${'d/'.repeat(depth)}f`),
  );
  const piece = fc.oneof(
    {
      weight: 3,
      arbitrary: fc.nat(12).map((count) => (at: string) => times(count, (n) => move('copy', 'large', `${at}-${n}`))),
    },
    fc.nat(4).map((size) => (at: string) => inflating(at, size * MIB + 1)),
    fc.tuple(fc.constantFrom('copy', 'rename'), name, name).map((args) => () => move(...args)),
    name.map((file) => () => add(file)),
    fc.nat(5).map(
      (depth) => (at: string) =>
        add(
          at,
          Array(depth)
            .fill(0)
            .reduce((inner) => mail(add('x', inner)).replaceAll('\n', ' '), 'x'),
        ),
    ),
  );
  const outcomes = new Set<string>();
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.array(piece, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 2 }),
      async (mails) => {
        const text = mails.map((pieces, m) => mail(pieces.map((make, p) => make(`new-${m}-${p}`)).join(''))).join('');
        const head = await offer(text).catch((error) => void expect(error).toBeInstanceOf(VcsRefusal));
        outcomes.add(head ? 'taken' : 'refused');
        if (!head) return;
        const sizes = (await askGit(git.folder, ['ls-tree', '-r', '--format=%(objectsize)', head])).split('\n');
        const limit = 32 * MIB + 10 * text.length;
        expect(sizes.reduce((sum, size) => sum + Number(size), -LARGE.length)).toBeLessThanOrEqual(limit);
        // Each line of the diff gains a sign.
        expect((await outputOf(startDiff(git, base, head))).length).toBeLessThanOrEqual(2 * (limit + LARGE.length));
      },
    ),
    { seed: 7, numRuns: 10 },
  );
  expect([...outcomes].sort()).toEqual(['refused', 'taken']);
});

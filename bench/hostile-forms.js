// Run as a process of its own, under a cap on its heap. Prints the CPU time of each form at a size and at ten times that.
import fs from 'node:fs';
import {
  readDocument,
  renderMarkdown,
  sanitiseHtml,
  withoutMarkup,
  withSafeHtml,
} from '../dist/libs/activitystreams/src/index.js';
import { readServerList } from '../dist/libs/federation/src/index.js';
import { askGit, commitPatches, GitRepository, VcsRefusal } from '../dist/libs/vcs/src/index.js';

const fill = (piece, size) => piece.repeat(size / piece.length);
const repeated = (...pieces) =>
  Object.fromEntries(pieces.map((piece) => [JSON.stringify(piece), (size) => fill(piece, size)]));
const nested = (open, inner, close, depth) => open.repeat(depth) + inner + close.repeat(depth);
const table = `${'|a'.repeat(250)}\n${'|-'.repeat(250)}\n${'a\n'.repeat(250)}\n`;
const list = (piece) => (size) => `{"a":[${fill(piece, size)}0]}`;

const numbered = (make) => (size) => Array.from({ length: size / make(1000).length }, (_, n) => make(n)).join('');
const added = (name, text) =>
  `diff --git a/${name} b/${name}\nnew file mode 100644\n--- /dev/null\n+++ b/${name}\n@@ -0,0 +1 @@\n+${text}\n`;
const mail = (diff) =>
  `From ${'0'.repeat(40)} Mon Sep 17 00:00:00 2001\nFrom: A <a@a.example>\nSubject: Mend\n\n---\n${diff}`;

const git = new GitRepository(`${process.argv[2]}/target.git`);
await git.create();
const file = fill(`${'x'.repeat(1023)}\n`, 2 ** 22);
const first = `commit refs/heads/main\ncommitter A <a@a.example> 1 +0000\ndata 0\nM 644 inline large\ndata ${file.length}\n${file}\n`;
await askGit(git.folder, ['fast-import', '--quiet'], first);
const [base, author] = [await git.tipOf('refs/heads/main'), { name: 'A', email: 'a@a.example' }];

/** `size` is the larger of the two, and about the most that is let in. */
const KINDS = {
  Markdown: {
    size: 200_000,
    read: renderMarkdown,
    forms: {
      ...repeated('*a', '[', '![', '[a](', '`a``', '> ', '>#\na\n', '[a\n', '- a\n', '#\n', 'a@b.co ', '<http://a'),
      'one long link, used often': (size) =>
        `[a]: https://a.example/${fill('x', size / 2)}\n\n${fill('[a] ', size / 2 - 40)}`,
      'images in images': (size) => fill(`${nested('![', 'a', '](b)', 80)} `, size),
      'lines of a deep quotation': (size) => '> '.repeat(90) + fill('a\n', size - 180),
      'a title that is never closed': (size) => `[a]: b "${fill('a\n', size - 10)}`,
      'tables of empty rows': (size) => fill(table, size),
    },
  },
  // Past 40,000 tags a text is flattened instead, at another price. No form here that is quick to sanitise crosses that line.
  HTML: {
    size: 1_000_000,
    read: (html) => withoutMarkup(sanitiseHtml(html)),
    forms: {
      ...repeated(
        '<b>',
        '</b>',
        '<b></b>',
        '<',
        `<!--${'a'.repeat(30)}`,
        `<a b="${'a'.repeat(30)}`,
        `<div><svg></div>${'a'.repeat(50)}`,
      ),
      ...repeated(`<a href="https://a.example">${'a'.repeat(40)}</a>`),
      'one tag with many attributes': (size) => `<a${fill(' a1 b2', size)}>`,
      entities: (size) => `<b>${fill('&#39;', size)}`,
    },
  },
  JSON: {
    size: 1_000_000,
    read(text) {
      const document = readDocument(Buffer.from(text), 64, 50_000);
      return document.ok && JSON.stringify(withSafeHtml(document.value));
    },
    forms: {
      'empty objects': list('{},'),
      brackets: (size) => fill('[', size),
      'deep arrays': list(`${nested('[', `"${'a'.repeat(1500)}"`, ']', 60)},`),
      'long numbers': list(`${'1'.repeat(30)},`),
      escapes: (size) => `{"a":"${fill('\\u0000', size)}"}`,
      'many small texts': list(`{"id":"#a","inReplyTo":"#a","content":"<a>${'a'.repeat(60)}"},`),
    },
  },
  Patches: {
    size: 500_000,
    read: (text) =>
      commitPatches(git, base, [text], { message: 'Mend', author, committer: author }, 250).catch((error) => {
        if (!(error instanceof VcsRefusal)) throw error;
      }),
    forms: {
      'one long line': (size) => added('a', fill('x', size)),
      'many files': numbered((n) => added(`file-${n}`, 'a')),
      'many mails': numbered((n) => mail(added(`file-${n}`, fill('x', 10_000)))),
      'deep folders': numbered((n) => added(`${n}/${fill('a/', 300)}a`, fill('x', 10_000))),
      'copies of a large file': numbered(
        (n) => `diff --git a/large b/${n}\nsimilarity index 100%\ncopy from large\ncopy to ${n}\n`,
      ),
      'patches of patches': numbered((n) =>
        added(`${n}.patch`, fill(mail(added('a', 'a')), 5000).replaceAll('\n', '\r')),
      ),
    },
  },
  'Block lists': {
    size: 1_000_000,
    read: (text) => readServerList(Buffer.from(text)),
    forms: {
      domains: numbered((n) => `server-${n}.example,suspend\n`),
      spaces: (size) => fill(`a${' '.repeat(16_000)}b\n`, size),
      'quoted cells': (size) => fill(`${'"a",'.repeat(4000)}\n`, size),
      quotes: (size) => fill('"', size),
      accents: (size) => fill(`a${'\u0301\u0316'.repeat(990)}.example\n`, size),
    },
  },
};

/** Git's work is in processes that have ended by the time of the next look. */
function cpuMilliseconds() {
  const { user, system } = process.cpuUsage();
  const [childUser, childSystem] = fs.readFileSync('/proc/self/stat', 'utf8').split(') ')[1].split(' ').slice(13, 15);
  return (user + system) / 1000 + 10 * (Number(childUser) + Number(childSystem));
}

/** The best of three, each long enough for the clock. */
async function millisecondsOf(work) {
  const times = [];
  while (times.length < 3) {
    const start = cpuMilliseconds();
    let [spent, runs] = [0, 0];
    for (; spent < 100; runs++) {
      await work();
      spent = cpuMilliseconds() - start;
    }
    times.push(spent / runs);
  }
  // Below this it is the allocator that is measured, which has a dearer way for a megabyte than for a tenth of one.
  return Math.max(Math.min(...times), 0.1);
}

for (const [kind, { size, read, forms }] of Object.entries(KINDS)) {
  for (const [form, make] of Object.entries(forms)) {
    const [smaller, larger] = [make(size / 10), make(size)];
    const large = await millisecondsOf(() => read(larger));
    console.log(JSON.stringify({ kind, form, large, small: await millisecondsOf(() => read(smaller)) }));
  }
}

import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Linter } from 'eslint';
import { oneWayImports } from './one-way-imports.js';

/** The rule reads the text itself, so these tests need not load a parser. */
const parser = {
  parse: () => ({
    type: 'Program',
    body: [],
    tokens: [],
    comments: [],
    range: [0, 0],
    loc: { start: { line: 1, column: 0 }, end: { line: 1, column: 0 } },
  }),
};

/** Plants the files in a folder of their own, and returns the messages for each one that has any. */
function lint(files: Record<string, string>) {
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'bellows-lint-'));
  const paths = { '#one': ['./libs/one/index.ts'], '#two': ['./libs/two/index.ts'], '#app': ['./apps/app/index.ts'] };
  try {
    fs.writeFileSync(path.join(root, 'tsconfig.base.json'), JSON.stringify({ compilerOptions: { paths } }));
    for (const [file, text] of Object.entries(files)) {
      fs.mkdirSync(path.join(root, path.dirname(file)), { recursive: true });
      fs.writeFileSync(path.join(root, file), text);
    }
    const config = [
      oneWayImports(root, { 'libs/one': ['low', 'high'] }),
      { files: ['**/*.ts'], languageOptions: { parser } },
    ];
    const linter = new Linter({ cwd: root });
    const results = Object.entries(files).map(([file, text]) => [
      file,
      linter.verify(text, config, path.join(root, file)).map(({ message }) => message),
    ]);
    return Object.fromEntries(results.filter(([, messages]) => messages.length > 0));
  } finally {
    fs.rmSync(root, { recursive: true });
  }
}

test('imports that point one way pass, and so does whatever a test imports', () => {
  expect(
    lint({
      'apps/app/index.ts': `import { a } from '#one'; import fs from 'node:fs';`,
      'libs/one/index.ts': `export * from './high/a.js'; export * from './low/b.js';`,
      'libs/one/high/a.ts': `import { b } from '../low/b.js';`,
      'libs/one/low/b.ts': `// import { a } from '../high/a.js';`,
      'libs/one/low/b.spec.ts': `import { a } from '../high/a.js';`,
    }),
  ).toEqual({});
});

test('a cycle of files is refused, with the imports that form it', () => {
  const refused = lint({
    'libs/one/a.ts': `import { b } from './b.js';`,
    'libs/one/b.ts': `import { c } from './c.js';`,
    'libs/one/c.ts': `import { a } from './a.js';`,
    'libs/one/outside.ts': `import { a } from './a.js';`,
  });
  expect(Object.keys(refused)).toEqual(['libs/one/a.ts', 'libs/one/b.ts', 'libs/one/c.ts']);
  expect(refused['libs/one/a.ts'][0].split('\n  ')).toEqual([
    'Import cycle: a.ts → b.ts → c.ts → a.ts.',
    `libs/one/a.ts imports './b.js'`,
    `libs/one/b.ts imports './c.js'`,
    `libs/one/c.ts imports './a.js'`,
  ]);
});

test.each([
  `import type { A } from './a.js';`,
  `import { type A } from './a.js';`,
  `export type { A } from './a.js';`,
  `export type B = import('./a.js').A;`,
  `export const load = () => import('./a.js');`,
])('so is one that is closed by %s', (text) => {
  const refused = lint({ 'libs/one/a.ts': `import type { B } from './b.js';`, 'libs/one/b.ts': text });
  expect(refused['libs/one/b.ts']).toEqual([expect.stringContaining('b.ts → a.ts → b.ts')]);
});

test('a cycle of folders is refused, although their files form none', () => {
  const refused = lint({
    'libs/two/left/a.ts': `import { b } from '../right/deep/b.js';`,
    'libs/two/right/c.ts': `import type { D } from '../left/d.js';`,
  });
  expect(refused['libs/two/left/a.ts'][0].split('\n  ')).toEqual([
    'Import cycle: left → right → left.',
    `libs/two/left/a.ts imports '../right/deep/b.js'`,
    `libs/two/right/c.ts imports '../left/d.js'`,
  ]);
});

test.each([
  ['a file and a folder', 'libs/two/a.ts', './sub/b.js', 'libs/two/sub/c.ts', '../a.js', 'a.ts → sub → a.ts'],
  ['two libraries', 'libs/one/a.ts', '#two', 'libs/two/b.ts', '#one', 'one → two → one'],
  ['an app and a library', 'apps/app/a.ts', '#one', 'libs/two/b.ts', '#app', 'apps → libs → apps'],
])('so is one between %s', (_, first, there, second, back, cycle) => {
  const refused = lint({ [first]: `import '${there}';`, [second]: `import '${back}';` });
  expect(refused[first]).toEqual([expect.stringContaining(cycle)]);
});

test('an import against the order of the areas is refused, although it closes no cycle', () => {
  expect(lint({ 'libs/one/low/a.ts': `import type { B } from '../high/b.js';` })).toEqual({
    'libs/one/low/a.ts': ['low must not import from high. The order, lowest first, is low, high.'],
  });
});

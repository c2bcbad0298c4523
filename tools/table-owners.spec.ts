import fs from 'node:fs';

const sources = fs
  .globSync('{apps,libs}/*/src/**/*.ts')
  .filter((file) => !/\.spec\.ts$|\/migrations\//.test(file))
  .map((file) => ({ file, text: fs.readFileSync(file, 'utf8') }));

const found = (text: string, pattern: RegExp) => Array.from(text.matchAll(pattern), ([, ...groups]) => groups);

/** By the name of the entity class. */
const tables = new Map(
  sources.flatMap(({ text }) =>
    found(text, /@Entity\('(\w+)'\)\s+export class (\w+)/g).map(([table, name]) => [name, table]),
  ),
);

/** With SQL, or through an entity. */
const tablesWrittenBy = (text: string) =>
  new Set([
    ...found(text, /(?:INSERT INTO |\bUPDATE |DELETE FROM |deleteBatch\(\s*\w+,\s*sql`)([a-z_]+)\b/g).flat(),
    ...found(text, /(?:InjectRepository|entities\.(?:insert|update|delete|create))\((\w+)/g).map(([name]) =>
      tables.get(name),
    ),
  ]);

test('each table is written from one file', () => {
  const writers = Map.groupBy(
    sources.flatMap(({ file, text }) => [...tablesWrittenBy(text)].map((table) => ({ table, file }))),
    ({ table }) => table,
  );
  expect([...writers.keys()]).toEqual(expect.arrayContaining(['deliveries', 'oauth_clients', 'collection_sizes']));
  expect([...writers.values()].filter((files) => files.length > 1)).toEqual([]);
});

test('no row is found by where it lies, which changes when it is updated', () => {
  expect(sources.filter(({ text }) => /\bctid\b/.test(text)).map(({ file }) => file)).toEqual([]);
});

import * as fc from 'fast-check';
import { MAX_LIST_ROWS, MAX_ROW_LENGTH, parseTarget, readServerList, writeServerCsv } from './server-lists.js';

const CSV =
  '#domain,#severity,#reject_media,#reject_reports,#public_comment,#obfuscate\nspam.example,suspend,false,false,"Späm, mostly",false\nbücher.example,suspend,true,true,,false\n';
const RULES = [
  { target: 'spam.example', comment: 'Späm, mostly' },
  { target: 'xn--bcher-kva.example', comment: '' },
];
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const withDelimiter = (delimiter: string) => CSV.replace(/,(?! )/g, delimiter);

test.each([
  ['as Mastodon writes it', CSV],
  ['with a byte-order mark and CRLF', `\uFEFF${CSV.replaceAll('\n', '\r\n')}`],
  ['in UTF-16, with tabs', utf16(`\uFEFF${withDelimiter('\t')}`)],
  ['in UTF-16 without its mark', utf16(CSV).swap16()],
  ['in Windows-1252, with semicolons', Buffer.from(withDelimiter(';'), 'latin1')],
  [
    'with a title row and blank rows',
    `Blocked servers, May;;\n;;\n${withDelimiter(';').replaceAll('\n', '\n;;;\n\n')}`,
  ],
  ['with a severity as an input method or a habit leaves it', CSV.replace('suspend', 'ｓｕｓｐｅｎｄ.')],
  ['with a line that names the separator', `sep=;\n${withDelimiter(';')}`],
  [
    'in other letter case, with spaces',
    CSV.replace('#domain', ' Domain ').replace('spam.example,suspend', ' SPAM.Example ,Suspend ').replace('bü', 'BÜ'),
  ],
])('a list is read %s', (_how, saved) => {
  expect(readServerList(Buffer.from(saved))).toEqual({ ok: true, value: { rules: RULES, skipped: [] } });
});

test('the address of a profile page, which would match no actor, is refused', () => {
  expect(parseTarget('https://social.example/@someone')).toMatchObject({
    reason: expect.stringContaining('profile page'),
  });
});

test('a plain list may have comments, and what is skipped is named with its row', () => {
  expect(
    readServerList(
      Buffer.from('Our list\r# Mine\r*.a.example # Why\rhttps://B.example./\rc*.example\rhttps://d.example/users/1'),
    ),
  ).toMatchObject({
    value: {
      rules: ['a.example', 'b.example', 'https://d.example/users/1'].map((target) => ({ target })),
      skipped: [
        { row: 1, reason: expect.stringMatching(/neither/) },
        { row: 5, reason: expect.stringMatching(/asterisks/) },
      ],
    },
  });
  expect(readServerList(Buffer.from(CSV.replace('suspend', 'silence')))).toMatchObject({
    value: { rules: [RULES[1]], skipped: [{ row: 2, value: 'spam.example' }] },
  });
});

test.each([
  [`${CSV}"a.example\nb.example`, /Row 4/],
  ['PK\x03\x04', /workbook/],
])('what cannot be read is refused whole: case %#', (saved, reason) => {
  expect(readServerList(Buffer.from(saved))).toEqual({ ok: false, reason: expect.stringMatching(reason) });
});

test.each(['', 'com', '12', 'a b.example', 'ftp://a.example', '@someone@a.example'])('%j is no target', (text) => {
  expect(parseTarget(text).ok).toBe(false);
});

test('an exported cell stays text, and comes back as it was', () => {
  const rules = [
    { target: 'a.example', comment: '=HYPERLINK("x")' },
    { target: 'b.example', comment: 'x;=1+1' },
  ];
  const csv = writeServerCsv(rules);
  expect(csv.split('\n').slice(1, 3)).toEqual([
    `a.example,suspend,false,false,"'=HYPERLINK(""x"")",false`,
    'b.example,suspend,false,false,"x;=1+1",false',
  ]);
  expect(readServerList(Buffer.from(csv))).toMatchObject({ value: { rules } });
});

const fragment = fc.constantFrom(
  ...['a', 'a.example', 'https://a.example/', '@', '*', '.', '#', ' ', '\t', '\n', '\r', ',', ';', '"', '""', "'="],
  ...['#domain,#severity,#public_comment\n', 'sep=', 'suspend', '\0', '\u0301\u0316', '\u2028', '\uFDFA', '€'],
);
const { form } = fc.letrec<{ form: string }>((tie) => ({
  form: fc.oneof(
    { maxDepth: 5 },
    fragment,
    fc.array(tie('form'), { maxLength: 4 }).map((parts) => parts.join('')),
    fc.tuple(tie('form'), fc.nat(2000)).map(([part, times]) => part.slice(0, 50).repeat(times)),
    // A cell that holds a list, and a list whose comment is the list itself.
    tie('form').map((list) => `"${list.replaceAll('"', '""')}"`),
    tie('form').map((list) => `domain,public_comment\n${list}\na.example,"${list.replaceAll('"', '""')}"\n`),
  ),
}));

test('what is read from any list is at most 64 times its size, or the list is refused', () => {
  const outcomes = new Set();
  fc.assert(
    fc.property(form, fc.constantFrom<BufferEncoding>('utf8', 'utf16le', 'latin1'), (text, encoding) => {
      const bytes = Buffer.from(text, encoding);
      const list = readServerList(bytes);
      outcomes.add(list.ok);
      expect(Buffer.byteLength(JSON.stringify(list))).toBeLessThanOrEqual(200 + (list.ok ? 64 * bytes.length : 0));
    }),
    { seed: 16, numRuns: 400, examples: [['a\n'.repeat(5000), 'utf8']] },
  );
  expect(outcomes).toEqual(new Set([true, false]));
});

test('a long list comes back as it was written, wherever its pieces end', () => {
  const comment = fc.string({ unit: fc.constantFrom('x', '"', ',', ' ', '\n'), maxLength: 12 });
  fc.assert(
    fc.property(fc.array(comment, { minLength: 1 }), (comments) => {
      const rules = Array.from({ length: 1000 }, (_, index) => ({
        target: `${index}.example`,
        comment: comments[index % comments.length].trim(),
      }));
      expect(readServerList(Buffer.from(writeServerCsv(rules)))).toEqual({ ok: true, value: { rules, skipped: [] } });
    }),
    { seed: 16, numRuns: 30 },
  );
});

test('a list past a limit is refused with that limit, and one at the limit is read', () => {
  const reasonFor = (text: string) => readServerList(Buffer.from(text)).reason;
  expect([
    reasonFor('\n'.repeat(MAX_LIST_ROWS)),
    reasonFor('\n'.repeat(MAX_LIST_ROWS + 1)),
    reasonFor(`a.example,${'x'.repeat(MAX_ROW_LENGTH - 11)}\n`.repeat(3)),
    reasonFor(`a.example\na${' '.repeat(3 * MAX_ROW_LENGTH)}b`),
    reasonFor(`${'a.example\n'.repeat(5000)}"b.example`),
    parseTarget(`a${'\u0301\u0316'.repeat(1000)}.example`).reason,
  ]).toEqual([
    undefined,
    expect.stringContaining('more than 100000 rows'),
    undefined,
    expect.stringContaining('Row 2 is longer than 16384 characters'),
    expect.stringContaining('Row 5001 opens a quotation'),
    expect.stringContaining('longer than 2000 characters'),
  ]);
});

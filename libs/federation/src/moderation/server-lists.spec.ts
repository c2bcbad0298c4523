import { parseTarget, readServerList, writeServerCsv } from './server-lists.js';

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

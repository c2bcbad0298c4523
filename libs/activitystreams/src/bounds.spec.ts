import * as fc from 'fast-check';
import { readDocument, writeDocument } from './json.js';
import { MAX_GROWTH, MAX_HTML_LENGTH, renderMarkdown } from './markdown.js';
import { isSanitised, sanitised } from './sanitiser.js';
import { parseText, renderedText, sanitiseHtml, withoutMarkup, withSafeHtml } from './text.js';

const SEEDED = { seed: 16, numRuns: 150 };
const times = fc.oneof(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 300 }));

/** Pieces that are repeated, strung together, and wrapped in pairs to any depth. */
function formsOf(pieces: string[], pairs: [string, string][]) {
  const repeated = fc.tuple(fc.constantFrom(...pieces), times).map(([piece, count]) => piece.repeat(count));
  const run = fc.array(repeated, { maxLength: 4 }).map((all) => all.join(''));
  const nested = fc
    .tuple(fc.constantFrom(...pairs), times, run)
    .map(([[open, close], depth, inner]) => open.repeat(depth) + inner + close.repeat(depth));
  return fc.array(fc.oneof(run, nested), { minLength: 1, maxLength: 4 }).map((all) => all.join(''));
}

const LONG = `https://forge.example/${'x'.repeat(500)}`;
const MARKDOWN = fc
  .tuple(
    fc.constantFrom('', `[a]: ${LONG}\n\n`, `[a]: / "${LONG}"\n\n`, '[a]: [b]\n[b]: [a]\n\n', '[a]: <[a]> "[a]"\n\n'),
    formsOf(
      [
        '[a] ',
        '![a] ',
        '[a][a]',
        '[b]',
        '*a',
        '_',
        '`',
        '- ',
        '> ',
        '#\n',
        '|a',
        '|-',
        '\n',
        'a\n',
        'a@b.co ',
        '&',
        '<b>',
        '"',
      ],
      [
        ['[', '](b)'],
        ['![', '][a]'],
        ['**', '**'],
        ['> ', '\n'],
        ['1. ', '\n'],
        ['|a', '|-'],
      ],
    ),
  )
  .map((parts) => parts.join(''));

const ATTACKS = [
  '<script>x()</script>',
  '<img src="x" onerror="x()" />',
  '<img src="data:text/html,x" />',
  '<b style="a:b">x</b>',
  ...[
    'javascript:x()',
    ' javascript:x()',
    'java\tscript:x()',
    'java&#115;cript:x()',
    '//a.example',
    '/\\a.example',
  ].map((address) => `<a href="${address}" rel="nofollow noopener noreferrer">x</a>`),
  '<a href="https://a.example">x</a>',
  '<a href="/" href="javascript:x()" rel="nofollow noopener noreferrer">x</a>',
  '<span class="h-card evil">x</span>',
  '</div>',
];
const HTML = formsOf(
  [
    ...ATTACKS,
    '<b>',
    '</b>',
    '<a>',
    '</p>',
    '<',
    '>',
    '&',
    '&amp;',
    '"',
    '<!--',
    '<br>',
    '<br />',
    '<svg>',
    'word ',
    '<a b="',
  ],
  [
    ['<b>', '</b>'],
    ['<div><svg>', '</div>'],
    ['<table><tr><td>', '</td></tr></table>'],
    ['<a title="', '">'],
    ['<blockquote>', '</blockquote>'],
  ],
);

describe('Markdown', () => {
  test(`becomes at most ${MAX_GROWTH} times its length, or is refused with the reason`, () => {
    const outcomes = new Set<boolean>();
    fc.assert(
      fc.property(MARKDOWN, (source) => {
        const html = renderMarkdown(source);
        outcomes.add(html.ok);
        if (html.ok) expect(html.value.length).toBeLessThanOrEqual(MAX_GROWTH * source.length);
        else expect(html.reason).toMatch(/^The Markdown (?:would become too large|is nested too deeply)/);
      }),
      SEEDED,
    );
    expect(outcomes.size).toBe(2);
  });

  const table = `${'|a'.repeat(250)}\n${'|-'.repeat(250)}\n${'a\n'.repeat(250)}\n`;
  test.each([
    ['a long link that is used 2,000 times', `[a]: https://a.example/${'x'.repeat(10_000)}\n\n${'[a] '.repeat(2000)}`],
    ['one that would not fit in a string', `[a]: https://a.example/${'x'.repeat(90_000)}\n\n${'![a]'.repeat(25_000)}`],
    ['a table whose rows are filled up', table],
    ['a hundred of those', table.repeat(100)],
  ])('with %s is refused, or shown as it was written', (_what, source) => {
    expect(parseText({ source })).toEqual({ ok: false, reason: expect.stringContaining('too large') });
    expect(withoutMarkup(renderedText({ source }).content)).toBe(source.replace(/\s+/g, ' ').trim());
  });

  test.each([
    ['every quotation looks at all the lines after it', '>#\na\n'.repeat(10_000)],
    ['every line is in 90 quotations', `${'> '.repeat(90)}${'a\n'.repeat(50_000)}`],
  ])('in which %s is refused', (_what, source) => {
    expect(renderMarkdown(source)).toEqual({ ok: false, reason: expect.stringContaining('too long to read') });
  });

  test.each([
    '> > > Quoted\nand continued\n\n- a\n  - b\n    - c\n'.repeat(500),
    '>',
    '-',
    'a@b.co',
    `[a]: https://forge.example/${'x'.repeat(100)}\n\n${'See [a]. '.repeat(200)}`,
    `|a|b|c|\n|-|-|-|\n${'|1|2|3|\n'.repeat(5000)}`,
    `${'## Title\n\nSome *text*, `code` and a [link](docs/a.md#b).\n\n- one\n  - ![two](https://a.example/b.png "c")\n\n'.repeat(1500)}`,
  ])('as people write it is rendered, and need not be sanitised again: case %#', (source) => {
    const html = renderMarkdown(source);
    expect(html.ok && isSanitised(html.value)).toBe(true);
  });
});

describe('HTML', () => {
  test(`becomes at most ${MAX_GROWTH} times its length, and stays as it is from then on`, () => {
    fc.assert(
      fc.property(HTML, (html) => {
        const safe = sanitiseHtml(html);
        expect(safe.length).toBeLessThanOrEqual(MAX_GROWTH * html.length);
        expect(safe).not.toMatch(/<[^>]*(?:<|\son\w+="|style=|="\W*java)|<(?:script|svg|!)/);
        expect(withoutMarkup(sanitiseHtml(safe))).toBe(withoutMarkup(safe));
      }),
      SEEDED,
    );
  });

  test('passes for sanitised only if the sanitiser would keep every tag and attribute', () => {
    const marksOf = (html) => new Set(html.match(/<\w+| [\w-]+="[^"]*"(?=[^<>]*>)/g));
    let passed = 0;
    fc.assert(
      fc.property(HTML, fc.constantFrom('', ...ATTACKS), fc.nat(), (html, attack, place) => {
        const clean = sanitised(html) ?? '';
        const at = place % (clean.length + 1);
        const mixed = clean.slice(0, at) + attack + clean.slice(at);
        if (!isSanitised(mixed)) return;
        passed++;
        expect([attack, marksOf(mixed)]).toEqual(['', marksOf(sanitised(mixed))]);
      }),
      { ...SEEDED, numRuns: 400 },
    );
    expect(passed).toBeGreaterThan(10);
  });

  test.each(ATTACKS)('%s does not pass for sanitised', (html) => {
    expect(isSanitised(html)).toBe(false);
  });

  test.each([
    ['is nested very deeply', `${'<b>'.repeat(1000)}one <i>two</i> 1 < 2`],
    ['has very many tags', `${'<x></x>'.repeat(100_000)}one <i>two</i> 1 < 2`],
  ])('that %s keeps its words', (_what, html) => {
    expect(sanitiseHtml(html)).toBe('one two 1 &lt; 2');
  });

  test('in one item of a page leaves the next its formatting', () => {
    const orderedItems = [{ content: '<br>'.repeat(39_995) }, { content: '<p>One<br>two</p>' }];
    expect(withSafeHtml({ orderedItems }).orderedItems[1]).toEqual({ content: '<p>One<br />two</p>' });
  });

  test.each([
    { content: '<a>'.repeat(100) },
    { mediaType: 'text/markdown', content: `<\n\n[a]: ${LONG}\n\n${'[a]'.repeat(30)}` },
  ])('in many texts of one document grows by little more than one text may: case %#', (object) => {
    const document = { items: Array.from({ length: 1000 }, () => object) };
    expect(writeDocument(withSafeHtml(document)).length).toBeLessThan(
      writeDocument(document).length + 1.2 * MAX_HTML_LENGTH,
    );
  });
});

describe('JSON', () => {
  const JSON_TEXT = formsOf(
    [
      '{},',
      '[],',
      '0,',
      '1e999,',
      '"a",',
      '"\\"[,",',
      '{"id":"#a","object":{"id":"#a"}},',
      '{"__proto__":{}},',
      '{"a":1,"a":2},',
    ],
    [
      ['[', '0],'],
      ['{"a":[', '0]},'],
    ],
  ).map((values) => `{"a":[${values}0]}`);
  const sizeOf = (value) =>
    typeof value === 'object' && value && !JSON.isRawJSON(value)
      ? Object.values(value).reduce((size, each) => size + sizeOf(each), 1)
      : 1;

  test('is written back no larger, with no more values than the limit, or is refused with the limit', () => {
    const reasons = new Set<string>();
    fc.assert(
      fc.property(JSON_TEXT, (text) => {
        const document = readDocument(Buffer.from(text), 64, 500);
        reasons.add(document.ok ? 'none' : document.reason);
        if (!document.ok) return;
        expect(writeDocument(document.value).length).toBeLessThanOrEqual(text.length);
        expect(sizeOf(document.value)).toBeLessThanOrEqual(501);
      }),
      SEEDED,
    );
    expect([...reasons].toSorted()).toEqual([
      'The document has more than 500 values.',
      'The document is nested more than 64 levels deep.',
      'none',
    ]);
  });
});

import { plainText } from './html.js';
import { asEscapedText, renderedText, withSafeHtml } from './text.js';

const markdown = (content: string) =>
  renderedText({ content: 'Ignored', source: { content, mediaType: 'text/markdown; variant=Pandoc' } }).content;

test.each([
  ['**Bold** `a<b`', '<p><strong>Bold</strong> <code>a&lt;b</code></p>'],
  ['A Vec<T>\r\n\r\n<script>x()</script>', '<p>A Vec&lt;T&gt;</p>\n<p>&lt;script&gt;x()&lt;/script&gt;</p>'],
  ['[x](javascript:x())', '<p>[x](javascript:x())</p>'],
  ['```c\nint a;\n```', '<pre><code class="language-c">int a;\n</code></pre>'],
  [
    'https://forge.example',
    '<p><a href="https://forge.example" rel="nofollow noopener noreferrer">https://forge.example</a></p>',
  ],
])('Markdown %j is rendered', (source, html) => {
  expect(markdown(source)).toBe(html);
});

test('a source that cannot be rendered leaves the content, sanitised', () => {
  expect(
    renderedText({ content: '<b onclick=x>Hi</b>', source: { content: '*Hi*', mediaType: 'text/x-org' } }).content,
  ).toBe('<b>Hi</b>');
});

test.each([[{ contentMap: { en: '<p>Hi</p>' } }], [{ source: { content: 'Hi', mediaType: 'text/x-rst' } }]])(
  '%j is not lost',
  (object) => {
    expect(renderedText(object).content).toBe('<p>Hi</p>');
  },
);

const HOSTILE = '<img src=x onerror=x()><svg><script>x()</script></svg><a href=" jaVascript:x()" style="a:b">';

test.each([
  { content: HOSTILE },
  { content: [HOSTILE, { '@value': HOSTILE }] },
  { summaryMap: { en: HOSTILE } },
  { content: HOSTILE, mediaType: 'text/plain' },
  { content: HOSTILE, mediaType: 'text/x-unknown' },
  { type: ['Patch', 'Note'], content: HOSTILE },
  { type: 'Patch', summary: HOSTILE },
  { type: 'Patch', mediaType: 'text/html', content: HOSTILE },
  { description: { content: HOSTILE } },
  { source: { mediaType: 'Text/HTML; charset=utf-8', content: HOSTILE } },
  { description: { mediaType: 'text/html', content: HOSTILE } },
])('no script survives in case %#', (object) => {
  expect(JSON.stringify(withSafeHtml({ orderedItems: [{ object }] }))).not.toMatch(
    /<[^>]*(?:onerror|script|style|svg)/i,
  );
});

test('a link that would run a script is dropped', () => {
  expect(withSafeHtml({ url: [' JavaScript:x()', { href: 'java\nscript:x()' }, 'https://a.example'] })).toEqual({
    url: [null, { href: null }, 'https://a.example'],
  });
});

test('code, sources and commit messages are not touched', () => {
  const document = {
    source: { content: HOSTILE },
    description: { mediaType: 'text/plain', content: HOSTILE },
    object: { type: 'Patch', content: HOSTILE },
    name: HOSTILE,
  };
  expect(withSafeHtml(document)).toEqual(document);
});

test('a title is escaped once, whether or not its sender did', () => {
  const once = asEscapedText('a<b> & c');
  expect([once, asEscapedText(once), plainText(once)]).toEqual(['a&lt;b&gt; &amp; c', once, 'a<b> & c']);
});

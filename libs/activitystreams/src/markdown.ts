import MarkdownIt, { type StateBlock, type Token } from 'markdown-it';
import { invalid, type Parsed, parsed } from './json.js';
import { sanitised } from './sanitiser.js';

/** The parser makes an object of some 200 bytes for nearly every character of `*a*a*a`. */
export const MAX_MARKDOWN_LENGTH = 200_000;
/** How many times its own length a text may become. Ordinary Markdown doubles, and a table of single letters grows sixfold. */
export const MAX_GROWTH = 32;
export const MAX_HTML_LENGTH = 1024 * 1024;

/** HTML in Markdown is shown as text, so that nobody loses a `<T>` that they forgot to quote. */
const markdown = new MarkdownIt({ html: false, linkify: true });

const MAX_BLOCK_TOKENS = 200_000;

class TooLarge extends Error {}

const limitFor = (source: string): number => Math.min(source.length * MAX_GROWTH, MAX_HTML_LENGTH);

// The parser fills a table's short rows with cells, so a few kilobytes could take gigabytes before it returns.
markdown.block.State = class extends markdown.block.State {
  override push(...token: Parameters<StateBlock['push']>): Token {
    if (this.tokens.length > Math.min(limitFor(this.src) / 2, MAX_BLOCK_TOKENS)) throw new TooLarge();
    return super.push(...token);
  }
};

/** As sanitised HTML. */
export function renderMarkdown(source: string): Parsed<string> {
  if (source.length > MAX_MARKDOWN_LENGTH)
    return invalid(`The Markdown is longer than ${MAX_MARKDOWN_LENGTH} characters.`);
  try {
    const html = render(source, limitFor(source));
    return html === undefined ? invalid('The Markdown is nested too deeply.') : parsed(html);
  } catch (error) {
    if (!(error instanceof TooLarge)) throw error;
    return invalid(
      `The Markdown would become too large as HTML. The limit is ${MAX_GROWTH} times its own length, and at most ` +
        `${MAX_HTML_LENGTH} characters. Look for a long link that is used many times, or a very large table.`,
    );
  }
}

function render(source: string, limit: number): string | undefined {
  const environment = {};
  const tokens = markdown.parse(source, environment);
  // Before it is written out: all uses of a reference share one string until then.
  if (leastLengthOf(tokens) > limit) throw new TooLarge();
  const html = sanitised(markdown.renderer.render(tokens, markdown.options, environment).trim());
  if (html !== undefined && html.length > limit) throw new TooLarge();
  return html;
}

function leastLengthOf(tokens: readonly Token[]): number {
  return tokens.reduce((length, token) => {
    const own = ['href', 'src', 'title'].reduce((sum, name) => sum + String(token.attrGet(name) ?? '').length, 0);
    return length + own + (token.hidden ? 0 : token.tag.length) + leastLengthOf(token.children ?? []);
  }, 0);
}

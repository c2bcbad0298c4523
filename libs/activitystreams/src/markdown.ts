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
/** Ordinary Markdown takes about three looks at each line. */
const LOOKS_PER_CHARACTER = 4;

class Refusal extends Error {}

const tooLarge = (): Refusal =>
  new Refusal(
    `The Markdown would become too large as HTML. The limit is ${MAX_GROWTH} times its own length, and at most ` +
      `${MAX_HTML_LENGTH} characters. Look for a long link that is used many times, or a very large table.`,
  );
const tooTangled = (): Refusal =>
  new Refusal('The Markdown is nested too deeply, or would take too long to read. Put blank lines between its blocks.');

const limitFor = (source: string): number => Math.min(source.length * MAX_GROWTH, MAX_HTML_LENGTH);

/** The parser has no limits of its own on time and memory, so it is stopped from within. */
class MeteredState extends markdown.block.State {
  private looks = 0;

  /** A table's short rows are filled with cells, so a few kilobytes could take gigabytes. */
  override push(...token: Parameters<StateBlock['push']>): Token {
    if (this.tokens.length > Math.min(limitFor(this.src) / 2, MAX_BLOCK_TOKENS)) throw tooLarge();
    return super.push(...token);
  }

  /** A quotation looks ahead at every line that might continue it, and so does each quotation in it or after it. */
  countLook(): void {
    if (++this.looks > this.src.length * LOOKS_PER_CHARACTER) throw tooTangled();
  }
}

markdown.block.State = MeteredState;
markdown.block.ruler.before(
  'table',
  'meter',
  (state) => {
    if (state instanceof MeteredState) state.countLook();
    return false;
  },
  { alt: ['paragraph', 'reference', 'blockquote', 'list'] },
);

/** As sanitised HTML. */
export function renderMarkdown(source: string): Parsed<string> {
  if (source.length > MAX_MARKDOWN_LENGTH)
    return invalid(`The Markdown is longer than ${MAX_MARKDOWN_LENGTH} characters.`);
  try {
    return parsed(render(source, limitFor(source)));
  } catch (error) {
    if (error instanceof Refusal) return invalid(error.message);
    throw error;
  }
}

function render(source: string, limit: number): string {
  const environment = {};
  const tokens = markdown.parse(source, environment);
  // Before it is written out: all uses of a reference share one string until then.
  if (leastLengthOf(tokens) > limit) throw tooLarge();
  const html = sanitised(markdown.renderer.render(tokens, markdown.options, environment).trim());
  if (html === undefined) throw tooTangled();
  if (html.length > limit) throw tooLarge();
  return html;
}

function leastLengthOf(tokens: readonly Token[]): number {
  return tokens.reduce((length, token) => {
    const own = ['href', 'src', 'title'].reduce((sum, name) => sum + String(token.attrGet(name) ?? '').length, 0);
    return length + own + (token.hidden ? 0 : token.tag.length) + leastLengthOf(token.children ?? []);
  }, 0);
}

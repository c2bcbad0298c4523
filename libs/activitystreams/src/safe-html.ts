import { escapeHtml } from './html.js';
import { MAX_GROWTH, MAX_HTML_LENGTH, renderMarkdown } from './markdown.js';
import { isSanitised, sanitised } from './sanitiser.js';

export const HTML = 'text/html';

/** Work is counted in tags, since those are what takes the time. A text has a price of its own, and Markdown one for its length. */
const MAX_TAGS = 40_000;
const TAGS_PER_TEXT = 10;
const MARKDOWN_CHARACTERS_PER_TAG = 5;
const RESERVED = { items: 50, tags: 1000, growth: 10_000 };

export const essenceOf = (mediaType: string): string | undefined => mediaType.split(';')[0]?.trim().toLowerCase();

export const paragraphOf = (text: string): string =>
  `<p>${text.replace(/[&<>]/g, escapeHtml).replace(/\r?\n/g, '<br />')}</p>`;

/** What is left of HTML that cannot be sanitised within bounds: all of its words, and none of its markup. */
const flattened = (html: string): string =>
  html
    .replace(/<\/?[a-z][^<>]*>/gi, ' ')
    .replace(/ {2,}/g, ' ')
    .replaceAll('<', '&lt;')
    .trim();

/**
 * Makes the texts of one document safe to show, within one allowance of work and growth for all of them. What is
 * sanitised already uses none of it. Past it, a text keeps its words and loses its formatting.
 */
export class SafeHtml {
  private tagsLeft = MAX_TAGS;
  private growthLeft = MAX_HTML_LENGTH;
  private items = 0;

  /** Leaves the next item of a page enough for ordinary text, whatever those before it have used. */
  beginItem(): void {
    if (this.items++ >= RESERVED.items) return;
    this.tagsLeft = Math.max(this.tagsLeft, RESERVED.tags);
    this.growthLeft = Math.max(this.growthLeft, RESERVED.growth);
  }

  ofHtml(html: string): string {
    if (!html.includes('<') || isSanitised(html)) return html;
    return this.within(html, tagsIn(html), sanitised) ?? flattened(html);
  }

  /** Undefined for a media type that Bellows cannot render. */
  of(text: string, mediaType = HTML): string | undefined {
    const type = essenceOf(mediaType);
    if (type === HTML) return this.ofHtml(text);
    if (type !== 'text/markdown') return type === 'text/plain' ? paragraphOf(text) : undefined;
    const render = (source: string): string | undefined => {
      const html = renderMarkdown(source);
      return html.ok ? html.value : undefined;
    };
    return this.within(text, text.length / MARKDOWN_CHARACTERS_PER_TAG, render) ?? paragraphOf(text);
  }

  private within(text: string, tags: number, convert: (text: string) => string | undefined): string | undefined {
    if (tags > this.tagsLeft) return undefined;
    this.tagsLeft -= tags + TAGS_PER_TEXT;
    const html = convert(text);
    if (html === undefined || html.length > Math.min(text.length * MAX_GROWTH, text.length + this.growthLeft))
      return undefined;
    this.growthLeft -= Math.max(0, html.length - text.length);
    return html;
  }
}

function tagsIn(html: string): number {
  let count = 0;
  for (let at = html.indexOf('<'); at >= 0; at = html.indexOf('<', at + 1)) count++;
  return count;
}

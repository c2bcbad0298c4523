import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { decodeText, escapeHtml, renderedText, sanitiseHtml, textOf } from '#activitystreams';
import { decodeLeniently } from '#vcs';

/** A README lives in git, so it has no moment of being stored here. It is rendered on its first view instead. */
const rendered = new LRUCache<string, string, () => string>({
  maxSize: 8 * 1024 * 1024,
  sizeCalculation: (html) => html.length + 100,
  memoMethod: (_key, _stale, { context: render }) => render(),
});

/** Without bytes, the file was too large to read. */
export function readmeHtml(name: string, bytes: Buffer | undefined): string {
  if (!bytes) return '<pre>It is too large to show here.</pre>';
  const isMarkdown = /\.(?:md|markdown)$/i.test(name);
  const render = (): string => {
    const source = decodeText(bytes) ?? decodeLeniently(bytes);
    return isMarkdown
      ? (textOf(renderedText({ source }).content) ?? '')
      : sanitiseHtml(`<pre>${escapeHtml(source)}</pre>`);
  };
  return rendered.memo(`${String(isMarkdown)} ${hash('sha256', bytes)}`, { context: render });
}

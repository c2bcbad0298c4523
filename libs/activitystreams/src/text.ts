import MarkdownIt from 'markdown-it';
import sanitize from 'sanitize-html';
import { escapeHtml, plainText } from './html.js';
import { isList, isObject, type Json, type JsonObject } from './json.js';
import { objectOf, textOf } from './values.js';

const HTML = 'text/html';

/** HTML in Markdown is shown as text, so that nobody loses a `<T>` that they forgot to quote. */
const markdown = new MarkdownIt({ html: false, linkify: true });

const ALLOWED: sanitize.IOptions = {
  allowedTags:
    `a abbr b blockquote br code dd del details div dl dt em h1 h2 h3 h4 h5 h6 hr i img ins kbd li ol p pre q s
    span strong sub summary sup table tbody td th thead tr u ul`.split(/\s+/),
  allowedAttributes: { a: ['href', 'title', 'rel'], img: ['src', 'alt', 'title'], ol: ['start'] },
  // Mastodon marks up mentions and shortened links with these.
  allowedClasses: {
    a: ['mention', 'hashtag', 'u-url'],
    span: ['h-card', 'invisible', 'ellipsis'],
    code: ['language-*'],
  },
  allowedSchemes: ['http', 'https', 'mailto'],
  allowProtocolRelative: false,
  nestingLimit: 50,
  transformTags: { a: sanitize.simpleTransform('a', { rel: 'nofollow noopener noreferrer' }) },
};

export const sanitiseHtml = (html: string): string => (html.includes('<') ? sanitize(html, ALLOWED) : html);

/** The words of some HTML, as plain text on one line. */
export const withoutMarkup = (html: string): string =>
  plainText(sanitize(html.replace(/<(?:\/(?:p|li|h\d|t[dh]|pre|div)|br)\b/g, ' $&'), { allowedTags: [] }))
    .replace(/\s+/g, ' ')
    .trim();

/** For a title, which is escaped plain text. Text that was not escaped loses nothing, and text that was is left alone. */
export function asEscapedText(text: string): string {
  return text.replace(/[<>]|&(?!#\d+;|#x[\da-f]+;|\w+;)/gi, escapeHtml);
}

/** Undefined for a media type that Bellows cannot render. */
function toHtml(text: string, mediaType = HTML): string | undefined {
  const type = mediaType.split(';')[0]?.trim().toLowerCase();
  if (type === HTML) return sanitiseHtml(text);
  if (type === 'text/markdown') return sanitiseHtml(markdown.render(text).trim());
  return type === 'text/plain' ? `<p>${escapeHtml(text).replace(/\r?\n/g, '<br />')}</p>` : undefined;
}

/** The text of an object. If it has a `source` that can be rendered, that decides what `content` says. */
export function renderedText(object: JsonObject): JsonObject {
  const written = textOf(objectOf(object.source)?.content ?? object.source);
  const source =
    written === undefined
      ? undefined
      : { content: written, mediaType: textOf(objectOf(object.source)?.mediaType) ?? 'text/markdown' };
  const given = textOf(object.content ?? Object.values(objectOf(object.contentMap) ?? {})[0]);
  const content =
    (source && toHtml(source.content, source.mediaType)) ??
    (given === undefined
      ? source && toHtml(source.content, 'text/plain')
      : (toHtml(given, textOf(object.mediaType)) ?? sanitiseHtml(given)));
  return { content, mediaType: content === undefined ? undefined : HTML, source };
}

/** Their `content` is code or a key by definition, and no client takes it for HTML. */
const VERBATIM_TYPES: readonly unknown[] = ['Patch', 'SshPublicKey'];

const LINKS = ['url', 'href'];
const SCRIPT_SCHEMES = ['javascript:', 'vbscript:'];
const MARKUP = /^(?:content|summary)(?:Map)?$/;

/** Every piece of HTML in a document, at any depth, made safe to show. */
export function withSafeHtml(node: JsonObject, property = ''): JsonObject {
  const mediaType = JSON.stringify(node.mediaType ?? '');
  const isVerbatim =
    !/html|xml/i.test(mediaType) &&
    (VERBATIM_TYPES.includes(node.type) ||
      property === 'source' ||
      (property === 'description' && node.mediaType === 'text/plain'));
  const clean = (value: Json, name: string, isMarkup: boolean): Json => {
    if (typeof value === 'string' && LINKS.includes(name) && SCRIPT_SCHEMES.includes(URL.parse(value)?.protocol ?? ''))
      return null;
    if (typeof value === 'string') return isMarkup ? sanitiseHtml(value) : value;
    if (isList(value)) return value.map((item) => clean(item, name, isMarkup));
    if (!isObject(value)) return value;
    return isMarkup ? mapValues(value, (item) => clean(item, name, true)) : withSafeHtml(value, name);
  };
  // Many clients ignore `mediaType`, so plain text that looks like markup must not reach them as it is.
  const text = !isVerbatim && typeof node.content === 'string' && node.content.includes('<') ? node.content : undefined;
  const converted = text && (node.mediaType ?? HTML) !== HTML ? toHtml(text, textOf(node.mediaType)) : undefined;
  return mapValues(converted ? { ...node, content: converted, mediaType: HTML } : node, (value, name) =>
    name === '@context' ? value : clean(value, name, MARKUP.test(name) && !(isVerbatim && name === 'content')),
  );
}

function mapValues(node: JsonObject, change: (value: Json, name: string) => Json): JsonObject {
  return Object.fromEntries(Object.entries(node).map(([name, value]) => [name, value && change(value, name)]));
}

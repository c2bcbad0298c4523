import { escapeHtml, plainText } from './html.js';
import { isList, isObject, type Json, type JsonObject, type Parsed, parsed } from './json.js';
import { renderMarkdown } from './markdown.js';
import { essenceOf, HTML, paragraphOf, SafeHtml } from './safe-html.js';
import { OTHER_ENTITY, sanitised } from './sanitiser.js';
import { objectOf, textOf } from './values.js';

export const sanitiseHtml = (html: string): string => new SafeHtml().ofHtml(html);

/** The words of some HTML, as plain text on one line. */
export function withoutMarkup(html: string): string {
  const text = sanitiseHtml(html)
    .replace(/<(?:\/(?:p|li|h\d|t[dh]|pre|div)|br \/)>/g, ' ')
    .replace(/<[^>]*>/g, '');
  // The sanitiser knows every entity, and leaves only those that it needs itself.
  return plainText(OTHER_ENTITY.test(text) ? (sanitised(text) ?? text) : text)
    .replace(/\s+/g, ' ')
    .trim();
}

/** For a title, which is escaped plain text. Text that was not escaped loses nothing, and text that was is left alone. */
export function asEscapedText(text: string): string {
  return text.replace(/[<>]|&(?!#\d+;|#x[\da-f]+;|\w+;)/gi, escapeHtml);
}

interface Written {
  readonly content: string;
  readonly mediaType: string;
}

const RENDERED_TYPES: readonly unknown[] = [HTML, 'text/markdown', 'text/plain'];
const canRender = (text: Written | undefined): text is Written =>
  RENDERED_TYPES.includes(essenceOf(text?.mediaType ?? ''));

/** If an object has a `source` that can be rendered, that decides what its `content` says. */
function textsOf(object: JsonObject): { source: Written | undefined; shown: Written | undefined } {
  const written = textOf(objectOf(object.source)?.content ?? object.source);
  const source =
    written === undefined
      ? undefined
      : { content: written, mediaType: textOf(objectOf(object.source)?.mediaType) ?? 'text/markdown' };
  const content = textOf(object.content ?? Object.values(objectOf(object.contentMap) ?? {})[0]);
  const given = content === undefined ? undefined : { content, mediaType: textOf(object.mediaType) ?? HTML };
  const fallback = given ? { ...given, mediaType: HTML } : source && { ...source, mediaType: 'text/plain' };
  return { source, shown: [source, given].find(canRender) ?? fallback };
}

/** The properties that hold an object's text: sanitised HTML, and what its author wrote. */
export type ObjectText = Readonly<{
  content?: string;
  mediaType?: string;
  source?: Readonly<{ content: string; mediaType: string }>;
}>;

const asProperties = (content: string | undefined, source: Written | undefined): ObjectText => ({
  content,
  mediaType: content === undefined ? undefined : HTML,
  source: source && { ...source },
});

/** The text of an object, or the reason why its Markdown cannot be rendered. */
export function parseText(object: JsonObject): Parsed<ObjectText> {
  const { source, shown } = textsOf(object);
  if (!shown || essenceOf(shown.mediaType) !== 'text/markdown')
    return parsed(asProperties(shown && new SafeHtml().of(shown.content, shown.mediaType), source));
  const html = renderMarkdown(shown.content);
  return html.ok ? parsed(asProperties(html.value, source)) : html;
}

/** The same where there is nobody to refuse, as for a README. Such Markdown is shown as it was written. */
export function renderedText(object: JsonObject): ObjectText {
  const text = parseText(object);
  const { source, shown } = textsOf(object);
  return text.ok ? text.value : asProperties(paragraphOf(shown?.content ?? ''), source);
}

/** Their `content` is code or a key by definition, and no client takes it for HTML. */
const VERBATIM_TYPES: readonly unknown[] = ['Patch', 'SshPublicKey'];

const LINKS = ['url', 'href'];
const SCRIPT_SCHEMES = ['javascript:', 'vbscript:'];
const MARKUP = /^(?:content|summary)(?:Map)?$/;

/** Every piece of HTML in a document, at any depth, made safe to show. */
export function withSafeHtml(node: JsonObject, property = '', safe = new SafeHtml()): JsonObject {
  const mediaType = JSON.stringify(node.mediaType ?? '');
  const isVerbatim =
    !/html|xml/i.test(mediaType) &&
    (VERBATIM_TYPES.includes(node.type) ||
      property === 'source' ||
      (property === 'description' && node.mediaType === 'text/plain'));
  const clean = (value: Json, name: string, isMarkup: boolean): Json => {
    if (typeof value === 'string' && LINKS.includes(name) && SCRIPT_SCHEMES.includes(URL.parse(value)?.protocol ?? ''))
      return null;
    if (typeof value === 'string') return isMarkup ? safe.ofHtml(value) : value;
    if (isList(value)) return value.map((item) => clean(item, name, isMarkup));
    if (!isObject(value)) return value;
    if (name === 'orderedItems') safe.beginItem();
    return isMarkup ? mapValues(value, (item) => clean(item, name, true)) : withSafeHtml(value, name, safe);
  };
  // Many clients ignore `mediaType`, so plain text that looks like markup must not reach them as it is.
  const text = !isVerbatim && typeof node.content === 'string' && node.content.includes('<') ? node.content : undefined;
  const converted = text && (node.mediaType ?? HTML) !== HTML ? safe.of(text, textOf(node.mediaType)) : undefined;
  return mapValues(converted ? { ...node, content: converted, mediaType: HTML } : node, (value, name) =>
    name === '@context' ? value : clean(value, name, MARKUP.test(name) && !(isVerbatim && name === 'content')),
  );
}

function mapValues(node: JsonObject, change: (value: Json, name: string) => Json): JsonObject {
  return Object.fromEntries(Object.entries(node).map(([name, value]) => [name, value && change(value, name)]));
}

import sanitize from 'sanitize-html';

const TAGS = `a abbr b blockquote br code dd del details div dl dt em h1 h2 h3 h4 h5 h6 hr i img ins kbd li ol p pre q s
  span strong sub summary sup table tbody td th thead tr u ul`.split(/\s+/);
const REL = 'nofollow noopener noreferrer';
const SHOWN_DEPTH = 50;

const ALLOWED = {
  allowedTags: TAGS,
  allowedAttributes: { a: ['href', 'title', 'rel'], img: ['src', 'alt', 'title'], ol: ['start'] },
  // Mastodon marks up mentions and shortened links with these.
  allowedClasses: {
    a: ['mention', 'hashtag', 'u-url'],
    span: ['h-card', 'invisible', 'ellipsis'],
    code: ['language-*'],
  },
  allowedSchemes: ['http', 'https', 'mailto'],
  allowProtocolRelative: false,
  nestingLimit: SHOWN_DEPTH,
  transformTags: { a: sanitize.simpleTransform('a', { rel: REL }) },
} satisfies sanitize.IOptions;

/** The parser does work for each open tag whenever it meets another, so without this limit its time grows with the square. */
const PARSED_DEPTH = 200;

class TooDeep extends Error {}

/** Cuts HTML down to formatting, links and images. Undefined if it is nested too deeply to be read in linear time. */
export function sanitised(html: string): string | undefined {
  let depth = 0;
  const onOpenTag = (): void => {
    if (++depth > PARSED_DEPTH) throw new TooDeep();
  };
  try {
    return sanitize(html, { ...ALLOWED, onOpenTag, onCloseTag: () => depth-- });
  } catch (error) {
    if (error instanceof TooDeep) return undefined;
    throw error;
  }
}

/** An allowed scheme, or a relative address whose start can be taken for neither a scheme nor a host. */
const ADDRESS = /^(?:https?:|mailto:|[#?]|\/[\w.~%-]|[\w.~%-]+(?:[/#?]|$)|\/?$)/i;
const ANY = /^/;
const classes = (names: readonly string[]): RegExp => {
  const name = names.join('|').replace('*', String.raw`\S*`);
  return new RegExp(`^(?:${name})(?: (?:${name})){0,9}$`);
};
const ATTRIBUTES = new Map([
  ['a href', ADDRESS],
  ['a title', ANY],
  ['a rel', new RegExp(`^${REL}$`)],
  ['img src', ADDRESS],
  ['img alt', ANY],
  ['img title', ANY],
  ['ol start', ANY],
  ...Object.entries(ALLOWED.allowedClasses).map(([tag, names]) => [`${tag} class`, classes(names)] as const),
]);
const ALLOWED_TAGS = new Set(TAGS);
const EMPTY_TAGS = new Set(['br', 'hr', 'img']);

/** A tag as the sanitiser writes it, or a character that it would have escaped. */
const TOKEN = /<(\/?)([a-z1-6]{1,10})((?: [a-z]{1,5}="[^"<>]*"){0,4})( \/)?>|[<>]/g;
const ATTRIBUTE = / ([a-z]+)="([^"]*)"/g;
export const OTHER_ENTITY = /&(?!amp;|lt;|gt;|quot;)/;

/**
 * Whether HTML has only what the sanitiser lets through, spelt as it spells it. This takes a fraction of the time of
 * sanitising, so text that was sanitised when it was stored is only checked when it is served. In doubt it says no.
 */
export function isSanitised(html: string): boolean {
  if (OTHER_ENTITY.test(html)) return false;
  const open: string[] = [];
  for (const [, closing, tag = '', attributes = '', empty] of html.matchAll(TOKEN)) {
    if (!ALLOWED_TAGS.has(tag) || EMPTY_TAGS.has(tag) !== (empty !== undefined)) return false;
    if (closing ? attributes || open.pop() !== tag : open.length >= SHOWN_DEPTH || !areAllowed(tag, attributes))
      return false;
    if (!closing && !empty) open.push(tag);
  }
  return open.length === 0;
}

function areAllowed(tag: string, attributes: string): boolean {
  if (tag === 'a' && !attributes.includes(` rel="${REL}"`)) return false;
  return (
    attributes === '' ||
    attributes.matchAll(ATTRIBUTE).every(([, name = '', value = '']) => ATTRIBUTES.get(`${tag} ${name}`)?.test(value))
  );
}

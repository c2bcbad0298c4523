import { hash } from 'node:crypto';
import { unescape } from 'node:querystring';
import { invalid, type Parsed, parsed } from '#activitystreams';
/** Where sealed content starts, and the key to it. */
export interface Magnet {
  readonly root: string;
  readonly key: Buffer;
}

export const urnOf = (chunk: Uint8Array): string => `urn:sha256:${hash('sha256', chunk, 'base64url')}`;

/** In the form that `urnOf` gives. Undefined if it is not the name of a chunk. */
export function parseUrn(text: string): string | undefined {
  const digest = /^urn:sha256:([\w-]{43})=?$/i.exec(text.trim())?.[1];
  return digest && `urn:sha256:${digest}`;
}

export const isMagnet = (text = ''): boolean => /^\s*<?magnet(?::|%3a)/i.test(text);

export const formatMagnet = ({ root, key }: Magnet): string =>
  `magnet:?xt=${encodeURIComponent(root)}&ek=${key.toString('base64url')}&es=aes-ctr`;

/** Percent-encoded or not, and as it comes out of a page or a wrapped mail. */
export function parseMagnet(given: string): Parsed<Magnet> {
  if (!isMagnet(given)) return invalid('It is not a magnet URI.');
  const text = unescape(given.replace(/[\s<>]/g, '')).replaceAll('&amp;', '&');
  const query = new URLSearchParams(text.slice(text.indexOf('?') + 1));
  const [root] = query.getAll('xt').flatMap((topic) => parseUrn(topic) ?? []);
  const [key, suite] = [query.get('ek'), query.get('es')];
  if (root === undefined) return invalid('The magnet URI\'s "xt" must be a whole urn:sha256.');
  if (key === null) return invalid('The magnet URI has no "ek". In a shell, put it in quotes.');
  if (!/^[\w-]{43}=?$/.test(key)) return invalid('The magnet URI\'s "ek" must be a key of 43 base64url characters.');
  return suite === 'aes-ctr'
    ? parsed({ root, key: Buffer.from(key, 'base64url') })
    : invalid('The magnet URI\'s "es" must be aes-ctr.');
}

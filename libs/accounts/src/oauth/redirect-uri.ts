import { isLoopback } from '#platform';

/** The code is shown on a page, for the person to copy. */
export const OUT_OF_BAND = 'urn:ietf:wg:oauth:2.0:oob';

/** HTTPS, or HTTP on loopback for a native app (RFC 8252). */
export function isRedirectUri(uri: string): boolean {
  if (uri === OUT_OF_BAND) return true;
  const url = uri.includes('#') ? null : URL.parse(uri);
  return url?.protocol === 'https:' || (url?.protocol === 'http:' && isLoopback(url));
}

/** Exact, except that a native app may listen on any loopback port. */
export function matchesRedirectUri(given: string, registered: string): boolean {
  if (given === registered) return true;
  const [left, right] = [URL.parse(given), URL.parse(registered)];
  if (!left || right?.protocol !== 'http:') return false;
  left.port = right.port;
  return left.href === right.href;
}

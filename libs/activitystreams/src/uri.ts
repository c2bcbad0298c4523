/** Longer ids would not fit a database index. */
export const MAX_URI_BYTES = 2000;

/** The limit of DNS. An internationalised name can grow far beyond its URI's own length when it is encoded. */
const MAX_HOST_LENGTH = 253;

/** An absolute URI that is safe to store, log and compare as it is. */
export function isUri(text: string): boolean {
  return /^[a-z][a-z\d+.-]*:[^\s\p{Cc}\p{Cs}]+$/iu.test(text) && Buffer.byteLength(text) <= MAX_URI_BYTES;
}

/** The origin of an HTTP(S) URI. Other URIs have none, and neither has one that carries credentials. */
export function originOf(uri: string): string | undefined {
  const url = /^https?:\/\//i.test(uri) ? URL.parse(uri) : null;
  return url && !url.username && !url.password && url.hostname.length <= MAX_HOST_LENGTH ? url.origin : undefined;
}

export function sameOrigin(left: string, right: string): boolean {
  const origin = originOf(left);
  return origin !== undefined && origin === originOf(right);
}

export function withoutFragment(uri: string): string {
  const mark = uri.indexOf('#');
  return mark < 0 ? uri : uri.slice(0, mark);
}

/** People paste a clone address where an id is asked for. That of any Bellows says which repository it is. */
export const repositoryIdIn = (uri: string): string =>
  uri.replace(/^(https?:\/\/[^/]+)\/git\/([\da-f]{32})\/[^/]+\/?$/, '$1/actors/$2');

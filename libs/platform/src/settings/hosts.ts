import ipaddr from 'ipaddr.js';
import { z } from 'zod';

/** RFC 6761 reserves `localhost` and every name under it for loopback. */
export function isLocalhostName(hostname: string): boolean {
  return /(?:^|\.)localhost\.?$/.test(hostname);
}

export const isOnionName = (hostname: string): boolean => /\.onion\.?$/i.test(hostname);

/** A Host header without what may differ between two spellings of one host. */
export const plainHost = (header: string): string => header.toLowerCase().replace(/\.?(?::(?:443|80))?$/, '');

/** A URL's hostname as a socket wants it: IPv6 without its brackets. */
export function bareHostname(url: URL): string {
  return url.hostname.replace(/^\[(.*)\]$/, '$1');
}

export function isLoopback(url: URL): boolean {
  const hostname = bareHostname(url);
  return isLocalhostName(hostname) || (ipaddr.isValid(hostname) && ipaddr.parse(hostname).range() === 'loopback');
}

/** Reads a tenant's address, given as a host or a URL. Returns the reason if it cannot be one. */
function parseTenantAddress(text: string): URL | string {
  const hasScheme = text.includes('://');
  const url = URL.parse(hasScheme ? text.trim() : `https://${text.trim()}`);
  if (!url || !['http:', 'https:'].includes(url.protocol) || !/^(?:[\w.-]{1,253}|\[[\da-f:]+\])$/.test(url.hostname)) {
    return 'must be a host name or an HTTP(S) address, such as https://forge.example';
  }
  if (url.href !== `${url.origin}/`) return 'must not have a path, a query or credentials';
  const isOnion = isOnionName(url.hostname);
  if (isOnion && !/(?:^|\.)[a-z2-7]{56}\.onion$/.test(url.hostname))
    return 'must have 56 letters and digits before ".onion"';
  // Tor itself authenticates an onion service, and encrypts the way to it.
  if (isOnion || isLoopback(url)) return hasScheme ? url : new URL(`http://${text.trim()}`);
  return url.protocol === 'https:' ? url : 'must use https, unless it is localhost or a loopback address';
}

export const tenantAddress = z.string().transform((text, context) => {
  const url = parseTenantAddress(text);
  if (typeof url !== 'string') return url;
  context.addIssue(url);
  return z.NEVER;
});

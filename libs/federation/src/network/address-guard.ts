import { Resolver } from 'node:dns/promises';
import { isIP, type LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { Tenant } from '#accounts';
import { bareHostname, isLocalhostName, isOnionName } from '#platform';

/** The addresses that one request may connect to. */
export type Reach = 'public' | 'loopback' | 'public or loopback';

export type Way = Reach | 'proxy';

export class ForbiddenAddress extends Error {}

const GLOBAL_UNICAST = ipaddr.parseCIDR('2000::/3');

export function isWithinReach(address: string, reach: Reach): boolean {
  const parsed = ipaddr.parse(address);
  const range = parsed.range();
  if (range === 'loopback') return reach !== 'public';
  // IPv4 inside IPv6 (mapped, NAT64, 6to4, Teredo) has ranges of its own, so it is never plain unicast.
  return reach !== 'loopback' && range === 'unicast' && (parsed.kind() === 'ipv4' || parsed.match(GLOBAL_UNICAST));
}

/** The first half of the guard: what can be judged from the URL alone. Throws ForbiddenAddress. */
export function wayTo(
  url: URL,
  { isDevelopment, isOnion }: Pick<Tenant, 'isDevelopment' | 'isOnion'>,
  hasProxy: boolean,
): Way {
  if ((url.protocol !== 'https:' && url.protocol !== 'http:') || url.username || url.password)
    throw new ForbiddenAddress('Only HTTP(S) addresses without credentials are allowed.');
  const isToOnion = isOnionName(url.hostname);
  if (!isToOnion && !isOnion) return reachOf(url, isDevelopment);
  if (!hasProxy)
    throw new ForbiddenAddress(`${url.origin} must be reached through Tor, and BELLOWS_SOCKS_PROXY is not set.`);
  // The proxy resolves names, and Tor connects to no private address.
  if (!isToOnion && (reachOf(url, false) !== 'public' || isLocalhostName(url.hostname)))
    throw new ForbiddenAddress(`${url.origin} is not a public address.`);
  return 'proxy';
}

function reachOf(url: URL, isDevelopment: boolean): Reach {
  if (url.protocol === 'http:' && !isDevelopment) throw new ForbiddenAddress(`${url.origin} does not use HTTPS.`);
  const reach = url.protocol === 'http:' ? 'loopback' : isDevelopment ? 'public or loopback' : 'public';
  const hostname = bareHostname(url);
  // A socket looks up no literal address, so the second half would never see it.
  const isAllowed = isIP(hostname) ? isWithinReach(hostname, reach) : reach !== 'loopback' || isLocalhostName(hostname);
  if (!isAllowed) throw new ForbiddenAddress(`${url.origin} is not a ${reach} address.`);
  return reach;
}

export type Resolve = (hostname: string) => Promise<string[]>;

const resolver = new Resolver({ timeout: 2500, tries: 2 });

/** Not `dns.lookup`: that runs on the thread pool, where a few dead name servers would hold up every peer. */
const resolveWithDns: Resolve = async (hostname) => {
  if (isLocalhostName(hostname)) return ['127.0.0.1', '::1'];
  const answers = await Promise.allSettled([resolver.resolve4(hostname), resolver.resolve6(hostname)]);
  const addresses = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
  if (addresses.length === 0) throw new Error(`${hostname} has no address in DNS.`);
  return addresses;
};

export async function allowedAddresses(hostname: string, reach: Reach, resolve = resolveWithDns): Promise<string[]> {
  const allowed = (await resolve(hostname)).filter((address) => isWithinReach(address, reach));
  if (allowed.length === 0) throw new ForbiddenAddress(`${hostname} does not resolve to a ${reach} address.`);
  return allowed;
}

/** The second half: the socket is handed only checked addresses, so a name cannot change between check and use. */
export function guardedLookup(reach: Reach): LookupFunction {
  return (hostname, _options, done) => {
    allowedAddresses(hostname, reach).then(
      (addresses) =>
        done(
          null,
          addresses.map((address) => ({ address, family: address.includes(':') ? 6 : 4 })),
        ),
      (error: unknown) => done(error as Error, []),
    );
  };
}

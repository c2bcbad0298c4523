import ipaddr from 'ipaddr.js';

/** What a limit for each address is counted by. Whoever has one IPv6 address has a whole /64. */
export function networkOf(ip: string): string {
  const address = ipaddr.isValid(ip) ? ipaddr.process(ip) : undefined;
  return address instanceof ipaddr.IPv6 ? address.parts.slice(0, 4).join(':') : String(address);
}

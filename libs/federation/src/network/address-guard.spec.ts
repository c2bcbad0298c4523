// Pure functions only: nothing here opens a socket or asks a name server.
import { allowedAddresses, ForbiddenAddress, isWithinReach, wayTo } from './address-guard.js';

const NEVER =
  `0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 169.254.0.1 172.16.0.1 172.31.255.255 192.0.0.1 192.0.2.1 192.88.99.1 192.168.0.1
  198.18.0.1 198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1 255.255.255.255 :: fe80::1 fec0::1 fc00::1 fd00::1 ff02::1 100::1 2001:db8::1 3fff::1
  ::ffff:10.0.0.1 ::ffff:127.0.0.1 ::ffff:1.2.3.4 ::10.0.0.1 64:ff9b::a00:1 64:ff9b:1::1 2002:a00:1:: 2001::1 4000::1`.split(
    /\s+/,
  );

const reachesOf = (address) =>
  ['public', 'loopback', 'public or loopback'].filter((reach) => isWithinReach(address, reach));

test.each(NEVER)('%s is never within reach', (address) => {
  expect(reachesOf(address)).toEqual([]);
});

test('loopback and public addresses are each within their own reach', () => {
  for (const address of ['127.0.0.1', '127.9.9.9', '::1'])
    expect(reachesOf(address)).toEqual(['loopback', 'public or loopback']);
  for (const address of ['1.2.3.4', '172.32.0.1', '2a00::1'])
    expect(reachesOf(address)).toEqual(['public', 'public or loopback']);
});

test.each([
  ['https://forge.example/', 'public', 'public or loopback'],
  ['http://forge.example/', undefined, undefined],
  ['http://a.localhost:3000/', undefined, 'loopback'],
  ['https://127.0.0.1/', undefined, 'public or loopback'],
  ['https://0x7f.1/', undefined, 'public or loopback'],
  ['https://2130706433/', undefined, 'public or loopback'],
  ['https://[::ffff:7f00:1]/', undefined, undefined],
  ['https://012.0.0.1/', undefined, undefined],
  ['https://user@forge.example/', undefined, undefined],
  ['file:///etc/hosts', undefined, undefined],
])('%s has the reach %s in federation mode, and %s in development mode', (url, ...expected) => {
  const reach = (isDevelopment) => {
    try {
      return wayTo(new URL(url), { isDevelopment, isOnion: false }, false);
    } catch (error) {
      if (error instanceof ForbiddenAddress) return undefined;
      throw error;
    }
  };
  expect([reach(false), reach(true)]).toEqual(expected);
});

test('an onion is reached only by the proxy, and an onion tenant reaches nothing else and nothing private', () => {
  const way = (url, isOnion, hasProxy = true) => wayTo(new URL(url), { isDevelopment: false, isOnion }, hasProxy);
  expect([
    way('http://a.onion./', false),
    way('https://forge.example/', true),
    way('https://forge.example/', false),
  ]).toEqual(['proxy', 'proxy', 'public']);
  for (const [url, isOnion] of [
    ['https://a.ONION/', false],
    ['https://forge.example/', true],
  ])
    expect(() => way(url, isOnion, false)).toThrow('BELLOWS_SOCKS_PROXY');
  for (const url of ['http://forge.example/', 'https://10.0.0.1/', 'https://a.localhost/'])
    expect(() => way(url, true)).toThrow(ForbiddenAddress);
});

test('of the addresses of a name, only those within reach are connected to', async () => {
  await expect(
    allowedAddresses('forge.example', 'public', async () => ['10.0.0.1', '1.2.3.4', '::1']),
  ).resolves.toEqual(['1.2.3.4']);
  await expect(allowedAddresses('forge.example', 'public', async () => ['127.0.0.1'])).rejects.toThrow(
    ForbiddenAddress,
  );
  await expect(allowedAddresses('a.localhost', 'public')).rejects.toThrow(ForbiddenAddress);
});

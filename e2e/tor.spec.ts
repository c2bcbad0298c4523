import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import tls from 'node:tls';
import { openIssue } from './support/forge.js';
import { read, request, servedAt } from './support/http.js';
import { Instance } from './support/instance.js';
import { Peer } from './support/peer.js';
import type { Person } from './support/person.js';
import { runToEnd, testWith } from './support/processes.js';
import { atEnd, freePort, scratchFolder } from './support/scratch.js';
import { startSocks } from './support/socks.js';

const [HIDDEN, OTHER, NOWHERE] = ['a', 'b', 'c'].map((letter) => `${letter.repeat(56)}.onion`);
const CLEAR = 'forge.example';

let instance: Instance;
let socks: Awaited<ReturnType<typeof startSocks>>;
let onionPort: number;
let hidden: Person, other: Person, clear: Person;

beforeAll(async () => {
  const [folder, routes] = [scratchFolder(), new Map<string, number>()];
  await runToEnd([process.execPath, 'bin/bellows.js', 'certificates', folder, CLEAR]);
  [socks, onionPort] = [await startSocks(routes), await freePort()];
  instance = await Instance.start({
    BELLOWS_SOCKS_PROXY: socks.url,
    BELLOWS_ONION_PORT: onionPort,
    BELLOWS_SSH_ADDRESS: `${CLEAR}:22`,
    NODE_EXTRA_CA_CERTS: `${folder}/ca.pem`,
  });

  // What an exit would reach: a proxy that ends TLS for a public host.
  const front = tls.createServer(
    { cert: fs.readFileSync(`${folder}/cert.pem`), key: fs.readFileSync(`${folder}/key.pem`) },
    (socket) => {
      socket
        .on('error', () => undefined)
        .pipe(net.connect(Number(instance.env.PORT), '127.0.0.1').on('error', () => socket.destroy()))
        .pipe(socket);
    },
  );
  await once(front.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => front.close());
  routes
    .set(`${HIDDEN}:80`, onionPort)
    .set(`${OTHER}:80`, onionPort)
    .set(`${CLEAR}:443`, (front.address() as net.AddressInfo).port);
  for (const host of [HIDDEN, OTHER]) servedAt.set(host, onionPort);
  servedAt.set(CLEAR, Number(instance.env.PORT));

  for (const host of [HIDDEN, OTHER, CLEAR]) await instance.admin('/tenants', { host });
  [hidden, other, clear] = await Promise.all(
    [HIDDEN, OTHER, CLEAR].map((host) => instance.addPerson('someone', { host })),
  );
});

test('onion tenants federate through the proxy, which is given names, and they show no other host', async () => {
  const repository = await hidden.createRepository();
  await other.follow(repository);
  const ticket = await openIssue(other, repository);
  await hidden.receives('the ticket', ({ result }) => result === ticket.id);

  expect(repository.cloneUri).toEqual([expect.stringMatching(`^http://${HIDDEN}/git/`)]);
  const shown = JSON.stringify([
    repository,
    hidden.document,
    await other.received(),
    await read(`http://${HIDDEN}/nodeinfo/2.1`),
    await read(`http://${HIDDEN}/.well-known/oauth-authorization-server`),
  ]);
  expect(shown).not.toMatch(/localhost|127\.0\.0\.1|forge\.example/);
  const users = Map.groupBy(socks.requests, ({ destination }) => destination);
  expect([...users.keys()].sort()).toEqual([`${HIDDEN}:80`, `${OTHER}:80`]);
  expect([
    socks.requests.every(({ isByName }) => isByName),
    new Set(socks.requests.map(({ user }) => user)).size,
  ]).toEqual([true, 2]);
});

test('an onion tenant reaches a public server through the proxy too, and nothing on this machine', async () => {
  await hidden.follow(clear);
  await hidden.gets(await clear.note('From outside'));
  expect(socks.requests).toContainEqual(expect.objectContaining({ destination: `${CLEAR}:443`, isByName: true }));

  const near = (await Peer.start()).addActor();
  await instance.outcome(await hidden.note('Hello', { to: [near.id] }), 'dead');
  expect(near.peer.gets).toEqual([]);
  await expect(hidden.read(`http://${NOWHERE}/actor`)).rejects.toThrow(
    'The SOCKS proxy rejected connection - HostUnreachable',
  );
});

test("neither port shows that the other's tenants are here", async () => {
  const ask = async (port, host: string, route = '/.well-known/nodeinfo') =>
    (
      await request(`http://127.0.0.1:${port}${route}`, {
        headers: { host },
        token: String(instance.env.BELLOWS_ADMIN_TOKEN),
      })
    ).text.replace(host, '');
  expect([
    await ask(instance.env.PORT, HIDDEN),
    await ask(onionPort, CLEAR),
    await ask(onionPort, HIDDEN, '/admin/v1/tenants'),
  ]).toEqual(Array(3).fill(await ask(onionPort, NOWHERE)));
});

test('without a proxy, onions are refused with the reason', async () => {
  await instance.stop();
  delete instance.env.BELLOWS_SOCKS_PROXY;
  await instance.start();
  expect((await clear.submit({ type: 'Follow', object: `http://${NOWHERE}/actor` })).json.detail).toContain(
    'BELLOWS_SOCKS_PROXY is not set',
  );
  expect((await instance.outcome(await hidden.note('Hello', { to: [clear.id] }), 'dead')).detail).toContain(
    'must be reached through Tor',
  );
});

testWith('tor')('Tor accepts the example', async () => {
  const folder = scratchFolder();
  // Only its folder is moved, since that one belongs to the user that Tor runs as.
  fs.writeFileSync(`${folder}/torrc`, fs.readFileSync('docs/torrc.example', 'utf8').replace('/var/lib/tor', folder));
  expect(
    await runToEnd(['tor', '--verify-config', '--defaults-torrc', '/dev/null', '-f', `${folder}/torrc`], {
      HOME: folder,
    }),
  ).toEqual({ code: 0, output: expect.stringContaining('Configuration was valid') });
});

import { isReady, PUBLIC, request } from './support/http.js';
import { Instance } from './support/instance.js';
import { Peer } from './support/peer.js';
import { Program } from './support/processes.js';
import { freePort, until } from './support/scratch.js';

const newRemote = async () => (await Peer.start()).addActor();

describe('rate limits', () => {
  let limited: Instance;
  let replica: Instance;

  beforeAll(async () => {
    limited = await Instance.start({
      BELLOWS_RATE_LIMITS: 'on',
      BELLOWS_RATE_PER_ADDRESS: 6,
      BELLOWS_RATE_PER_TENANT: 30,
      BELLOWS_RATE_PER_PEER: 3,
      BELLOWS_TRUSTED_PROXIES: '127.0.0.1',
    });
    replica = await Instance.configure({ ...limited.env, PORT: await freePort() });

    await new Program([process.execPath, 'bin/bellows.js', 'serve', 'api-gateway'], {
      ...replica.env,
      BELLOWS_URL: limited.origin,
    })
      .start()
      .ready(() => isReady(replica.origin));
  });

  let count = 0;
  /** Only ever written into a header. */
  const newAddress = () => `2001:db8:${(++count).toString(16)}::1`;
  const get = (host: string, address: string, index: number) =>
    request(`${[limited, replica][index % 2].origin}/.well-known/nodeinfo`, {
      headers: { host, 'x-forwarded-for': address },
    });

  const onNewTenant = async <T>(work: (host: string) => Promise<T>) => work(await limited.addTenant(`t${++count}`));
  const tally = (answers) => [200, 429].map((status) => answers.filter((answer) => answer.status === status).length);

  test('an address has one allowance over all replicas, and is told when to come back', async () => {
    const answers = await onNewTenant((host) => {
      const address = newAddress();
      return Promise.all(
        Array.from({ length: 10 }, (_, index) => get(host, address.replace(/1$/, String(index + 1)), index)),
      );
    });
    expect(tally(answers)).toEqual([6, 4]);
    expect(answers.find(({ status }) => status === 429)).toMatchObject({
      headers: { 'retry-after': expect.stringMatching(/^[1-9]\d?$/) },
      json: { detail: expect.stringContaining('this address') },
    });
  });

  test("a tenant has one too, which is not another tenant's", async () => {
    const answers = await onNewTenant((host) =>
      Promise.all(Array.from({ length: 35 }, (_, index) => get(host, newAddress(), index))),
    );
    expect([tally(answers), (await get(limited.host, newAddress(), 0)).status]).toEqual([[30, 5], 200]);
  });

  test("forgeries in a peer's name use up none of its allowance, and what it really sends does", async () => {
    const remote = await newRemote();
    const statuses = await onNewTenant(async (host) => {
      const send = async (keyId?: string) => {
        const { status } = await remote.post(`http://${host}/inbox`, remote.composeNote(PUBLIC), {
          keyId,
          headers: { 'x-forwarded-for': newAddress() },
        });
        await limited.idle();
        return status;
      };
      const found = [];
      for (const keyId of [...Array(4).fill(`${remote.id}#forged`), undefined, undefined, undefined])
        found.push(await send(keyId));

      await until('the count', async () => (await send()) === 429);
      return [...found, await send()];
    });
    expect(statuses).toEqual([...Array(7).fill(202), 429]);
  });

  test('a forwarded address counts for nothing unless the proxy is trusted', async () => {
    const direct = await Instance.start({ BELLOWS_RATE_LIMITS: 'on', BELLOWS_RATE_PER_ADDRESS: 3 });
    const answers = await Promise.all(
      Array.from({ length: 10 }, () =>
        request(`${direct.origin}/.well-known/nodeinfo`, { headers: { 'x-forwarded-for': newAddress() } }),
      ),
    );
    expect(tally(answers)[1]).toBeGreaterThanOrEqual(4);
  });
});

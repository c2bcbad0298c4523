import { request } from './support/http.js';
import {
  freeze,
  startFloatingAddress,
  startPostgres,
  startRedis,
  startSynchronousStandby,
} from './support/infrastructure.js';
import { Instance } from './support/instance.js';
import { Peer } from './support/peer.js';
import { testWith } from './support/processes.js';
import { until } from './support/scratch.js';

/** A person with a follower elsewhere, and a record of each post that was acknowledged. */
async function startPosting(env: Record<string, string | undefined>) {
  const bellows = await Instance.start({ BELLOWS_SWEEP_INTERVAL: '1s', ...env });
  const author = await bellows.addPerson('author');
  const follower = (await Peer.start()).addActor();
  await follower.follow(author.document);
  const acknowledged: string[] = [];
  let count = 0;
  const post = async () => {
    const content = `Note ${count++}`;
    const response = await author.submit({ type: 'Note', content });
    if (response.status === 201) acknowledged.push(content);
    return response;
  };
  return {
    post,
    readiness: async () => (await request(`${bellows.origin}/readyz`)).status,
    async expectRecovery() {
      await until('a post to be taken', async () => (await post()).status === 201);
      await follower.receives('the last post', ({ object }) => object.content === acknowledged.at(-1));
      const arrived = new Set(follower.received('Create').map(({ object }) => object.content));
      expect([...arrived].filter((content) => acknowledged.includes(content))).toEqual(acknowledged);
      expect((await request(`${bellows.origin}/readyz`)).status).toBe(200);
    },
  };
}

describe('PostgreSQL, which also holds the queues', () => {
  let primary, standby, address, bellows;

  beforeAll(async () => {
    primary = await startPostgres();
    address = await startFloatingAddress(primary);
    bellows = await startPosting({ DATABASE_URL: address.url, REDIS_URL: undefined, BELLOWS_DATABASE_TIMEOUT: '2s' });
    standby = await startSynchronousStandby(primary);
  });

  async function expectRefusals() {
    // More at once than there are connections.
    const answers = await Promise.all(Array.from({ length: 15 }, bellows.post));
    expect(answers.map(({ status, headers }) => [status, headers['retry-after']])).toEqual(
      answers.map(() => [503, '5']),
    );
    await until('it to say that it is not ready', async () => (await bellows.readiness()) === 503);
  }

  test('while it is frozen the answer is 503, and then work goes on', async () => {
    const thaw = freeze(primary.pid());
    await expectRefusals();
    thaw();
    await bellows.expectRecovery();
  });

  test('while its synchronous standby is frozen, nothing is acknowledged', async () => {
    const thaw = freeze(standby.pid());
    await expectRefusals();
    thaw();
    await bellows.expectRecovery();
  });

  test('a read-only server is not ready, and is left once the address leads to a writable one', async () => {
    address.moveTo(standby);
    address.cutConnections();
    await expectRefusals();
    address.moveTo(primary);
    await bellows.expectRecovery();
  });

  test('a primary that turns read-only under its open connections is not ready', async () => {
    await primary.configure('default_transaction_read_only', 'on');
    await until('it to say that it is not ready', async () => (await bellows.readiness()) === 503);
    await primary.configure('default_transaction_read_only', 'off');
    await bellows.expectRecovery();
  });

  test('a frozen primary is left for its promoted standby, with nothing lost', async () => {
    expect((await bellows.post()).status).toBe(201);
    freeze(primary.pid());
    await standby.promote();
    address.moveTo(standby);
    await bellows.expectRecovery();
  });
});

testWith('redis-server')(
  'a Redis that turns into a replica, or freezes, is left for the one that has its address now',
  async () => {
    const [first, second] = [await startRedis(), await startRedis()];
    const address = await startFloatingAddress(first);
    const bellows = await startPosting({ REDIS_URL: address.url, BELLOWS_REDIS_TIMEOUT: '1s' });

    expect(first.command('replicaof', '127.0.0.1', new URL(second.url).port)).toBe('OK');
    expect((await bellows.post()).status).toBe(201);
    await until('writes to be refused', () => first.command('info', 'errorstats').includes('READONLY'));
    address.moveTo(second);
    await bellows.expectRecovery();

    freeze(second.pid());
    expect((await bellows.post()).status).toBe(201);
    first.command('replicaof', 'no', 'one');
    address.moveTo(first);
    await bellows.expectRecovery();
  },
);

import { PUBLIC } from '../../e2e/support/http.js';
import { isSigned, Peer } from '../../e2e/support/peer.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let home: Instance, peer: Peer;
let count = 0;
const name = () => `person${count++}`;

beforeAll(async () => {
  [home, peer] = await Promise.all([Instance.start(), Peer.start()]);
});

describe('delivery', () => {
  test('followers behind one shared inbox get one signed delivery, and others one each', async () => {
    const author = await home.addPerson(name());
    const endpoints = { sharedInbox: `${peer.origin}/shared` };
    const followers = [{ endpoints }, { endpoints }, { endpoints }, {}].map((properties) =>
      peer.addActor(undefined, properties),
    );
    for (const follower of followers) await follower.follow(author);
    const { id } = await author.note('Hello', { to: PUBLIC });
    await home.idle();
    const deliveries = peer.received.filter(({ activity }) => activity.id === id);
    expect(deliveries.map(({ path }) => peer.origin + path).sort()).toEqual([
      endpoints.sharedInbox,
      followers[3].document.inbox,
    ]);
    expect(await Promise.all(deliveries.map((delivery) => isSigned(delivery)))).toEqual([true, true]);
  });

  test('recipients that have to be fetched first also share one delivery', async () => {
    const author = await home.addPerson(name());
    const recipients = [1, 2, 3].map(
      () => peer.addActor(undefined, { endpoints: { sharedInbox: `${peer.origin}/shared` } }).id,
    );
    const { id } = await author.note('Hello', { to: [...recipients, `${peer.origin}/nobody`] });
    await home.idle();
    expect(peer.received.filter(({ activity }) => activity.id === id).map(({ path }) => path)).toEqual(['/shared']);
    expect(await home.outcome(id, 'dead')).toMatchObject({
      party: `${peer.origin}/nobody`,
      detail: expect.stringContaining('404'),
    });
  });

  test('a peer that was down gets everything, in order', async () => {
    const [author, down] = await Promise.all([home.addPerson(name()), Peer.start()]);
    const follower = down.addActor();
    await follower.follow(author);
    down.answer = () => 503;
    const ids = [];
    for (const content of 'abc') ids.push((await author.note(content)).id);
    await until('three tries', () => down.attempts.length > 3);
    down.answer = () => 202;
    await home.idle();
    expect(follower.received('Create').map(({ id }) => id)).toEqual(ids);
  });

  test('each actor has keys of its own, and no private key is stored in the clear', async () => {
    const people = await Promise.all([home.addPerson(name()), home.addPerson(name())]);
    expect(new Set(people.map(({ document }) => document.publicKey.publicKeyPem)).size).toBe(2);
    const stored = await home.sql('SELECT sealed_private_keys AS sealed, rsa_pem FROM actor_keys');
    expect(stored.length).toBeGreaterThan(1);
    for (const { sealed, rsa_pem: pem } of stored) {
      const modulus = Buffer.from(pem.replace(/-.*-|\s/g, ''), 'base64').subarray(40, 80);
      expect([sealed.includes('PRIVATE KEY'), sealed.includes(modulus)]).toEqual([false, false]);
    }
  });
});

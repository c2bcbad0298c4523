import { read, request } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import { Instance } from '../support/instance.js';

let home: Instance, peer: Peer, secondTenant: string;
let count = 0;
const name = () => `person${count++}`;

beforeAll(async () => {
  [home, peer] = await Promise.all([Instance.start(), Peer.start()]);
  secondTenant = (await home.admin('/tenants', { host: `second.${home.host}` })).host;
});

describe('discovery', () => {
  test('WebFinger finds a person however the handle is typed', async () => {
    const { id } = await home.addPerson('Finger.Me');
    const finger = (resource) =>
      request(`${home.origin}/.well-known/webfinger?resource=${encodeURIComponent(resource)}`);
    for (const resource of [`acct:finger.me@${home.host}`, ` @Finger.Me@${home.host.toUpperCase()}`, id]) {
      const { json, headers } = await finger(resource);
      expect(json).toMatchObject({
        subject: `acct:finger.me@${home.host}`,
        links: [{ rel: 'self', type: 'application/activity+json', href: id }],
      });
      expect(headers).toMatchObject({ 'content-type': 'application/jrd+json', 'access-control-allow-origin': '*' });
    }
    const statuses = await Promise.all(
      [`acct:finger.me@${secondTenant}`, `acct:nobody@${home.host}`, ''].map(
        async (each) => (await finger(each)).status,
      ),
    );
    expect(statuses).toEqual([404, 404, 400]);
  });

  test('NodeInfo describes the tenant, and leads to the instance actor that signs fetches', async () => {
    const { host, origin } = await home.admin('/tenants', { host: `counted.${home.host}`, registration: 'closed' });
    const person = await home.addPerson(name(), { host });
    const { links } = await read(`${origin}/.well-known/nodeinfo`);
    expect(await read(links[0].href)).toMatchObject({
      version: '2.1',
      software: { name: 'bellows' },
      protocols: ['activitypub'],
      openRegistrations: false,
      usage: { users: { total: 1 } },
    });

    const remote = peer.addActor();
    await remote.follow(person);
    const { signature } = peer.gets.findLast(({ path }) => remote.id.endsWith(path)).headers;
    const instanceActor = await read(links[1].href);
    expect([instanceActor.type, signature]).toEqual([
      'Application',
      expect.stringContaining(instanceActor.publicKey.id),
    ]);
  });

  test('only ForgeFed documents name the ForgeFed context', async () => {
    const person = await home.addPerson(name());
    const repository = await person.createRepository();
    const follower = peer.addActor();
    const accept = await follower.answerTo(await follower.follow(repository));
    const namesIt = (document) => [document['@context']].flat().includes('https://forgefed.org/ns');
    expect([person.document, await person.note('Hi'), accept, repository].map(namesIt)).toEqual([
      false,
      false,
      false,
      true,
    ]);
    expect(repository.endpoints).toEqual({ sharedInbox: `${home.origin}/inbox` });
  });
});

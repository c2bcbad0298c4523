import crypto from 'node:crypto';
import { ACTIVITY_JSON, items, PUBLIC, read, request } from '../../e2e/support/http.js';
import { newRsaKeys, Peer, pemOf } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, peer: Peer, person: Person;
const ed25519 = crypto.generateKeyPairSync('ed25519');

beforeAll(async () => {
  [bellows, peer] = await Promise.all([Instance.start({ BELLOWS_TRUSTED_PROXIES: '127.0.0.1' }), Peer.start()]);
  person = await bellows.addPerson('person');
});

const fateOfNote = async (actor, options?) =>
  bellows.fate(await actor.deliver(person, actor.composeNote(person), options));
const pathOf = ({ id }) => new URL(id).pathname;

describe('remote actors', () => {
  test('a Delete of an unknown actor costs no fetch; a known one is verified with its old key and forgotten', async () => {
    const [unknown, known] = [peer.addActor(), peer.addActor()];
    await known.follow(person);
    const note = await known.deliver(person, known.composeNote(person));
    await person.gets(note);
    await bellows.sql(`UPDATE remote_keys SET fetched_at = now() - interval '1 year' WHERE owner_uri = $1`, known.id);
    for (const actor of [unknown, known]) {
      peer.documents.set(pathOf(actor), (response) => response.writeHead(410).end());
      await bellows.fate(
        await actor.deliver(`${bellows.origin}/inbox`, actor.compose({ type: 'Delete', to: PUBLIC, object: actor.id })),
      );
    }
    expect([peer.fetchesOf(unknown), peer.fetchesOf(known)]).toEqual([0, 1]);
    expect(await items(person.document.followers)).not.toContain(known.id);
    expect((await person.gets(note)).object.type).toBe('Tombstone');
  });

  test('an Update moves the inbox and withdraws the key', async () => {
    const actor = peer.addActor();
    await actor.follow(person);
    Object.assign(actor.document, {
      inbox: `${peer.origin}/moved`,
      publicKey: { id: `${actor.id}#new`, owner: actor.id, publicKeyPem: pemOf(ed25519) },
    });
    expect(
      await bellows.fate(
        await actor.deliver(
          `${bellows.origin}/inbox`,
          actor.compose({ type: 'Update', to: PUBLIC, object: actor.document }),
        ),
      ),
    ).toBe('applied');
    const { id } = await person.note('Hello', { to: actor.id });
    expect((await peer.receives('it', (activity) => activity.id === id)).path).toBe('/moved');
    expect(await fateOfNote(actor)).toMatch(/does not verify/);
  });

  test('a Delete that overtakes its Create leaves nothing to read', async () => {
    const actor = peer.addActor();
    const create = actor.composeNote(person, 'Regretted');
    await actor.send(person, { type: 'Delete', object: { id: create.object.id, type: 'Tombstone' } });
    expect(await bellows.fate(await actor.deliver(person, create))).toMatch(/has been deleted/);
    expect(JSON.stringify(await person.received())).not.toContain('Regretted');
  });

  test('an unknown context is never fetched, one object is an audience, and a short Public is sent in full', async () => {
    const actor = peer.addActor();
    const note = {
      ...actor.composeNote(person),
      '@context': `${peer.origin}/context`,
      to: { id: person.id, type: 'Person' },
      cc: 'Public',
    };
    expect([
      await bellows.fate(await actor.deliver(`${bellows.origin}/inbox`, note)),
      peer.fetchesOf(note['@context']),
    ]).toEqual(['applied', 0]);
    expect((await person.note('Hello', { to: 'Public' })).to).toEqual([PUBLIC]);
  });
});

describe('reading', () => {
  test('a signed GET shows a peer what is addressed to it, and nothing else', async () => {
    const author = await bellows.addPerson('author');
    const [friend, follower, stranger] = [peer.addActor(), peer.addActor(), peer.addActor()];
    await follower.follow(author);
    const [direct, forFollowers] = [await author.note('direct', { bcc: friend.id }), await author.note('followers')];
    const statuses = (actor, options?) =>
      Promise.all(
        [direct, direct.object, forFollowers.object].map(async (each) => (await actor.get(each, options)).status),
      );
    expect([await statuses(friend), await statuses(follower), await statuses(stranger)]).toEqual([
      [200, 200, 404],
      [404, 404, 200],
      [404, 404, 404],
    ]);
    const forger = peer.addActor(undefined, {}, newRsaKeys());
    expect(await statuses(forger, { keyId: friend.keyId })).not.toContain(200);

    const page = `${author.document.outbox}?page=first`;
    const withoutQuery = await request(page, { headers: friend.sign(author.document.outbox) });
    for (const { json } of [await friend.get(page), withoutQuery])
      expect(json.orderedItems).toMatchObject([{ id: direct.id }]);
  });

  test('actors are served to anyone without a key fetch, as exactly one media type, with one type and one key', async () => {
    const actor = peer.addActor();
    const { links } = await read(`${bellows.origin}/.well-known/nodeinfo`);
    for (const accept of [
      'application/ld+json; profile="https://www.w3.org/ns/activitystreams"',
      `text/html;q=0.1, ${ACTIVITY_JSON}`,
    ]) {
      const { headers, json } = await request(links[1].href, { headers: { ...actor.sign(links[1].href), accept } });
      expect(headers).toMatchObject({ 'content-type': ACTIVITY_JSON, vary: expect.stringContaining('Accept') });
      expect(json).toMatchObject({
        type: 'Application',
        publicKey: { id: expect.stringContaining(`${json.id}#`), owner: json.id },
      });
    }
    expect(peer.fetchesOf(actor)).toBe(0);
  });

  test('its own fetches sign the query', async () => {
    const actor = peer.addActor();
    peer.documents.set('/actor?id=7', { ...actor.document, id: `${peer.origin}/actor?id=7` });
    await person.post({ type: 'Follow', object: `${peer.origin}/actor?id=7` });
    const { headers } = peer.gets.find(({ path }) => path === '/actor?id=7');
    const text = `(request-target): get /actor?id=7\nhost: ${headers.host}\ndate: ${headers.date}\naccept: ${headers.accept}`;
    const signature = Buffer.from(/signature="(.*)"/.exec(String(headers.signature))[1], 'base64');
    expect(crypto.verify('sha256', Buffer.from(text), person.document.publicKey.publicKeyPem, signature)).toBe(true);
  });
});

test('a tenant in federation mode reaches no loopback server, by address or by name', async () => {
  const target = await Peer.start();
  const actor = target.addActor();
  const there = { headers: { host: 'forge.example' } };
  await bellows.admin('/tenants', { host: 'forge.example' });
  const { id, token } = await bellows.admin('/tenants/forge.example/people', { username: 'inside' });
  const secure = actor.id.replace('http:', 'https:');
  for (const [object, reason] of [
    [actor.id, /does not use HTTPS/],
    [secure, /not a public address/],
    [secure.replace('127.0.0.1', 'localhost'), /does not resolve to a public address/],
  ]) {
    const { json } = await request(`${bellows.origin}${new URL(id).pathname}/outbox`, {
      ...there,
      token,
      json: { type: 'Follow', object },
    });
    expect(json).toMatchObject({ status: 422, detail: expect.stringMatching(reason) });
  }
  const note = actor.composeNote(id);
  const body = JSON.stringify(note);
  expect(
    (await request(`${bellows.origin}/inbox`, { body, headers: actor.sign('https://forge.example/inbox', body) }))
      .status,
  ).toBe(202);
  expect([await bellows.fate(note), target.gets]).toEqual([expect.stringMatching(/does not use HTTPS/), []]);
});

import crypto from 'node:crypto';
import { ACTIVITY_JSON, request } from '../../e2e/support/http.js';
import { digestOf, newRsaKeys, Peer, pemOf } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { multikeyOf } from '../../e2e/support/proofs.js';
import { startVervis } from '../../e2e/support/vervis.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, peer: Peer, person: Person;
const ed25519 = crypto.generateKeyPairSync('ed25519');

beforeAll(async () => {
  [bellows, peer] = await Promise.all([Instance.start({ BELLOWS_TRUSTED_PROXIES: '127.0.0.1' }), Peer.start()]);
  person = await bellows.addPerson('person');
});

const fateOfNote = async (actor, options?) =>
  bellows.fate(await actor.deliver(person, actor.composeNote(person), options));
const json =
  (document, type = ACTIVITY_JSON) =>
  (response) =>
    response.writeHead(200, { 'content-type': type }).end(JSON.stringify(document));
const pathOf = ({ id }) => new URL(id).pathname;

function withKeyAt(actor, path: string, document) {
  actor.keyId = peer.origin + path;
  const key = { ...actor.document.publicKey, id: actor.keyId };
  actor.document.publicKey = key;
  peer.documents.set(path, document(key));
  return actor;
}

describe('signatures', () => {
  test.each([
    ['rsa-sha256', undefined],
    ['hs2019', undefined],
    [null, undefined],
    ['ed25519', ed25519],
    ['hs2019', ed25519],
    [null, ed25519],
  ])('draft-cavage with the algorithm %s (%#)', async (algorithm, keys) => {
    expect(await fateOfNote(peer.addActor(undefined, {}, keys), { algorithm })).toBe('applied');
  });

  test.each([undefined, ed25519])('RFC 9421 (%#)', async (keys) => {
    const actor = peer.addActor(undefined, {}, keys);
    const note = actor.composeNote(person);
    const body = JSON.stringify(note);
    const digest = `sha-256=:${digestOf(body)}:`;
    const input = `("@method" "@target-uri" "content-digest");created=${Math.floor(Date.now() / 1000)};keyid="${actor.keyId}"`;
    const base = `"@method": POST\n"@target-uri": ${person.inbox}\n"content-digest": ${digest}\n"@signature-params": ${input}`;
    const headers = {
      'content-type': ACTIVITY_JSON,
      'content-digest': digest,
      'signature-input': `s=${input}`,
      signature: `s=:${actor.signBytes(base).toString('base64')}:`,
    };
    expect([(await request(person.inbox, { body, headers })).status, await bellows.fate(note)]).toEqual([
      202,
      'applied',
    ]);
  });

  test('one made for another host is refused, and one that a proxy passed on under another Host is not', async () => {
    const actor = peer.addActor();
    const send = async (signedFor: string, headers) => {
      const note = actor.composeNote(person);
      const body = JSON.stringify(note);
      await request(person.inbox, {
        body,
        headers: { ...actor.sign(person.inbox.replace(bellows.host, signedFor), body), ...headers },
      });
      return bellows.fate(note);
    };
    expect(await send('other.localhost', { host: bellows.host })).toMatch(/does not verify/);
    expect(await send(bellows.host, { host: 'gateway.internal', 'x-forwarded-host': bellows.host })).toBe('applied');
  });

  test('the date is judged at receipt, and an unreachable key server means retry, not loss', async () => {
    const strict = await Instance.start({ BELLOWS_SIGNATURE_MAX_AGE: '3s' });
    const [recipient, actor] = [await strict.addPerson('recipient'), peer.addActor()];
    const expiry = Date.now() + 4000;
    peer.documents.set(pathOf(actor), (response) =>
      Date.now() < expiry ? response.socket.destroy() : json(actor.document)(response),
    );
    const notes = [
      await actor.deliver(recipient, actor.composeNote(recipient)),
      await actor.deliver(recipient, actor.composeNote(recipient)),
    ];
    expect(await strict.fate(notes[1])).toBe('applied');
    expect((await recipient.received()).slice(0, 2).map(({ id }) => id)).toEqual([notes[1].id, notes[0].id]);
    const unproxied = await request(`${strict.origin}/.well-known/nodeinfo`, {
      headers: { 'x-forwarded-host': 'other.localhost' },
    });
    expect(unproxied.status).toBe(200);
  });
});

describe('keys', () => {
  test.each([
    ['at a path, as a key', (actor) => withKeyAt(actor, `${pathOf(actor)}/key`, (key) => key)],
    [
      'at a path, in a stub actor',
      (actor) =>
        withKeyAt(actor, `${pathOf(actor)}/main-key`, (publicKey) => ({ id: actor.id, type: 'Person', publicKey })),
    ],
    ['in PKCS#1', (actor) => (actor.document.publicKey.publicKeyPem = pemOf(actor.keys, 'pkcs1'))],
    [
      'with mangled line breaks',
      (actor) => (actor.document.publicKey.publicKeyPem = pemOf(actor.keys).replaceAll('\n', ' ')),
    ],
    ['second in an array', (actor) => (actor.document.publicKey = [`${actor.id}#other`, actor.document.publicKey])],
    ['of an actor with several types', (actor) => (actor.document.type = ['Repository', 'Service'])],
    [
      'as a Multikey',
      (actor) =>
        Object.assign(actor, { keys: ed25519 }).peer.serve({
          ...actor.document,
          publicKey: undefined,
          assertionMethod: {
            id: actor.keyId,
            type: 'Multikey',
            controller: actor.id,
            publicKeyMultibase: multikeyOf(ed25519),
          },
        }),
    ],
  ])('a key %s', async (_form, arrange) => {
    const actor = peer.addActor();
    arrange(actor);
    expect(await fateOfNote(actor, { algorithm: 'hs2019' })).toBe('applied');
  });

  test.each([
    ['a key', (victim, key) => ({ ...key, owner: victim.id })],
    ['a stub actor', (victim, key) => ({ ...victim.document, publicKey: { ...key, owner: victim.id } })],
  ])('%s that claims an owner who does not list it is refused', async (_form, document) => {
    const [victim, forger] = [peer.addActor(), peer.addActor(undefined, {}, newRsaKeys())];
    withKeyAt(forger, `${pathOf(forger)}/key`, (key) => document(victim, key));
    expect(await bellows.fate(await forger.deliver(person, victim.composeNote(person)))).toMatch(
      /does not list the key/,
    );
    expect(await fateOfNote(victim)).toBe('applied');
  });

  test('a fragment key cannot name another owner, on this server or another', async () => {
    for (const victim of [peer.addActor(), (await Peer.start()).addActor()]) {
      const forger = peer.addActor(undefined, {}, newRsaKeys());
      forger.document.publicKey.owner = victim.id;
      expect(await bellows.fate(await forger.deliver(person, victim.composeNote(person)))).toMatch(
        /does not (list|verify)/,
      );
    }
  });

  test.each([
    ['the wrong media type', (actor) => json(actor.document, 'application/json'), /media type/],
    [
      'an id on another origin',
      (actor) => json({ ...actor.document, id: 'http://localhost:1/users/a', url: actor.id }),
      /not on the origin/,
    ],
    ['too much text', (actor) => json({ ...actor.document, summary: 'x'.repeat(2 ** 21) }), /larger than/],
    [
      'endless redirects',
      (actor) => (response) => response.writeHead(302, { location: actor.id }).end(),
      /More than 3 redirects/,
    ],
    [
      'a redirect that the guard forbids',
      (actor) => (response) => response.writeHead(302, { location: actor.id.replace('//', '//user@') }).end(),
      /without credentials/,
    ],
    [
      'an expired key',
      (actor) =>
        json({ ...actor.document, publicKey: { ...actor.document.publicKey, expires: '2020-01-01T00:00:00Z' } }),
      /expired/,
    ],
  ])('a key document with %s is refused', async (_fault, answer, reason) => {
    const actor = peer.addActor();
    peer.documents.set(pathOf(actor), answer(actor));
    expect(await fateOfNote(actor)).toMatch(reason);
  });

  test('an open redirect lends another server no authority', async () => {
    const [victim, forger] = [peer.addActor(), (await Peer.start()).addActor(undefined, {}, newRsaKeys())];
    const keyId = `${peer.origin}/redirect#key`;
    peer.documents.set('/redirect', (response) => response.writeHead(302, { location: forger.id }).end());
    forger.document.publicKey = { ...forger.document.publicKey, id: keyId, owner: victim.id };
    expect(await bellows.fate(await forger.deliver(person, victim.composeNote(person), { keyId }))).toMatch(
      /redirects to another server/,
    );
  });

  test('a key replaced under the same id costs one more fetch, and the old one stops working', async () => {
    const actor = peer.addActor();
    const old = actor.keys;
    await fateOfNote(actor);
    actor.keys = newRsaKeys();
    actor.document.publicKey.publicKeyPem = pemOf(actor.keys);
    expect([await fateOfNote(actor), await fateOfNote(actor), peer.fetchesOf(actor)]).toEqual([
      'applied',
      'applied',
      2,
    ]);
    expect(await fateOfNote(Object.assign(actor, { keys: old }))).toMatch(/does not verify/);
  });

  test('forgeries cause no run of fetches, are not refused against an older fetch, and hold up only their key', async () => {
    const sparing = await Instance.start({ BELLOWS_KEY_REFETCH_INTERVAL: '1h' });
    const [recipient, actor, neighbour] = [await sparing.addPerson('recipient'), peer.addActor(), peer.addActor()];
    await recipient.gets(await actor.deliver(recipient, actor.composeNote(recipient)));
    const forgeries = Array.from({ length: 20 }, () => actor.composeNote(recipient));
    for (const [n, note] of forgeries.entries()) await actor.deliver(recipient, note, { keyId: `${actor.id}#${n}` });
    for (const sender of [actor, neighbour])
      await recipient.gets(await sender.deliver(recipient, sender.composeNote(recipient)));
    expect(peer.fetchesOf(actor)).toBe(1);
    expect((await sparing.history(forgeries[0])).map(({ outcome }) => outcome)).toEqual(['pending', 'postponed']);
  });

  test("Vervis's shared keys speak for the actor named in the header, if it lists them", async () => {
    const vervis = await startVervis();
    const [actor, second, outsider] = [vervis.addActor(), vervis.addActor(), vervis.peer.addActor()];
    expect([
      await fateOfNote(actor, vervis.signingAs(actor)),
      await fateOfNote(second, vervis.signingAs(second)),
    ]).toEqual(['applied', 'applied']);
    vervis.rotate();
    expect(await fateOfNote(actor, vervis.signingAs(actor))).toBe('applied');

    const unsigned = { ...vervis.signingAs(actor), covered: ['(request-target)', 'host', 'date', 'digest'] };
    expect(await fateOfNote(actor, unsigned)).toMatch(/signed ActivityPub-Actor/);
    for (const [claimed, reason] of [
      [outsider, /does not list/],
      [peer.addActor(), /on its server/],
    ]) {
      expect(
        await bellows.fate(await actor.deliver(person, claimed.composeNote(person), vervis.signingAs(claimed))),
      ).toMatch(reason);
    }
  });
});

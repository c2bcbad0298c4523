import { startFedify } from '../../e2e/support/fedify-peer.js';
import { items, PUBLIC, request } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import { Instance } from '../support/instance.js';

let bellows: Instance;
beforeAll(async () => {
  bellows = await Instance.start();
});

describe.each(['rfc9421', 'draft-cavage-http-signatures-12'])('with a Fedify server that signs as %s', (dialect) => {
  let fedify, person;
  beforeAll(async () => {
    [fedify, person] = await Promise.all([startFedify(dialect), bellows.addPerson(dialect)]);
  });

  test('Fedify follows a person, and gets the Accept and a Note', async () => {
    const follow = await fedify.send({ type: 'Follow', to: person.id });
    expect(await fedify.sees('the Accept', ({ type }) => type === 'Accept')).toMatchObject({
      actor: person.id,
      object: follow.id,
    });
    expect(await items(person.document.followers)).toEqual([fedify.id]);
    const { id } = await person.note('Hello, Fedify', { to: PUBLIC });
    expect(await fedify.sees('the Note', (seen) => seen.id === id)).toMatchObject({
      type: 'Create',
      objectType: 'Note',
      content: 'Hello, Fedify',
    });
  });

  test('a person follows Fedify, and gets the Accept and a Note', async () => {
    expect(await person.follow(fedify)).toMatchObject({ type: 'Accept', actor: fedify.id });
    expect(await items(person.document.following)).toEqual([fedify.id]);
    const create = await fedify.send({ type: 'Create', to: person.id, content: 'Hello, Bellows' });
    expect((await person.gets(create)).object.content).toBe('Hello, Bellows');
  });

  test('each side really verifies: a wrong key is refused by both', async () => {
    const forger = (await Peer.start()).addActor();
    const asBellows = {
      ...forger.compose({ type: 'Like', object: fedify.id }),
      id: `${bellows.origin}/activities/forged`,
      actor: person.id,
    };
    expect((await forger.post(fedify.inbox, asBellows, { keyId: person.document.publicKey.id })).status).toBe(401);

    const keyId = (await request(fedify.id)).json.publicKey.id;
    const asFedify = { ...asBellows, id: `${fedify.id}/forged`, actor: fedify.id };
    await bellows.outcome(await forger.deliver(person, asFedify, { keyId }), 'refused');
  });
});

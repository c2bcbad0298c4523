import { items, PUBLIC, read, request, statusOf } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let home: Instance, peer: Peer, secondTenant: string;
let count = 0;
const name = () => `person${count++}`;

beforeAll(async () => {
  [home, peer] = await Promise.all([Instance.start(), Peer.start()]);
  secondTenant = (await home.admin('/tenants', { host: `second.${home.host}` })).host;
});

const totalOf = async (collection, token?) => (await read(collection, token)).totalItems;

describe('who may read', () => {
  test('an outbox shows each reader only their part, and private answers like missing', async () => {
    const [author, follower, friend, stranger] = await Promise.all([1, 2, 3, 4].map(() => home.addPerson(name())));
    await follower.follow(author);
    const notes = [
      await author.note('public', { to: PUBLIC }),
      await author.note('followers'),
      await author.note('direct', { bto: friend.id }),
    ];
    const seenBy = async (token?) =>
      (await items(author.document.outbox, token)).flatMap(({ object }) => object.content ?? []);
    expect(await seenBy()).toEqual(['public']);
    expect(await seenBy(stranger.token)).toEqual(['public']);
    expect(await seenBy(follower.token)).toEqual(['followers', 'public']);
    expect(await seenBy(friend.token)).toEqual(['direct', 'public']);
    expect(await seenBy(author.token)).toEqual(['direct', 'followers', 'public']);
    expect(await totalOf(author.document.outbox)).toBe(1);

    for (const { id } of [notes[2], notes[2].object]) {
      const [hidden, missing] = await Promise.all(
        [id, id.replace(/.{4}$/, 'ffff')].map((url) => request(url, { token: stranger.token })),
      );
      expect([hidden.status, hidden.text]).toEqual([404, missing.text]);
      expect(await statusOf(id, friend.token)).toBe(200);
    }
    expect((await stranger.submit({ type: 'Like', object: notes[2].object.id })).status).toBe(422);
    expect((await friend.submit({ type: 'Announce', object: notes[2].object.id })).status).toBe(403);
  });

  test('only the owner reads an inbox, and a token is worth nothing on another tenant', async () => {
    const [owner, other, foreigner] = await Promise.all([
      home.addPerson(name()),
      home.addPerson(name()),
      home.addPerson(name(), { host: secondTenant }),
    ]);
    for (const url of [owner.inbox, `${owner.inbox}?page=first`]) {
      expect(
        await Promise.all([undefined, other.token, foreigner.token, owner.token].map((token) => statusOf(url, token))),
      ).toEqual([401, 403, 401, 200]);
    }
    expect(await statusOf(owner.id.replace(home.host, secondTenant))).toBe(404);
  });

  test('collections are paged, newest first, and a page does not shift when items are added', async () => {
    const [author, reader] = await Promise.all([home.addPerson(name()), home.addPerson(name())]);
    const ids = [];
    for (let n = 0; n < 60; n++) ids.unshift((await author.note(`${n}`, { to: [PUBLIC, reader.id] })).id);
    const first = await read((await read(author.document.outbox)).first);
    await reader.gets(await author.note('Later', { to: [PUBLIC, reader.id] }));
    const second = await read(first.next);
    expect([...first.orderedItems, ...second.orderedItems].map(({ id }) => id)).toEqual(ids);
    expect(second).toMatchObject({ type: 'OrderedCollectionPage', partOf: author.document.outbox });
    expect(second).not.toHaveProperty('next');
    expect((await reader.received()).slice(1, 61).map(({ id }) => id)).toEqual(ids);
    expect(await statusOf(`${author.document.outbox}?page=x`)).toBe(400);
  });
});

describe('the client API', () => {
  let author: Person, other: Person, theirs;
  beforeAll(async () => {
    [author, other] = await Promise.all([home.addPerson(name()), home.addPerson(name())]);
    theirs = await other.note('Theirs', { to: PUBLIC });
  });

  test.each([
    ['no type', () => ({ content: 'x' }), 400, /"type"/],
    ['an unknown activity', () => ({ type: 'Fllow', object: other.id }), 400, /Fllow/],
    ['an unknown object', () => ({ type: 'Noet', content: 'x' }), 400, /"object"/],
    ['a handle as a recipient', () => ({ type: 'Note', to: '@someone@forge.example' }), 400, /"to".*WebFinger/],
    ['a Follow of nothing', () => ({ type: 'Follow' }), 400, /"object"/],
    ['a Follow of a missing actor', () => ({ type: 'Follow', object: `${peer.origin}/nobody` }), 422, /404/],
    [
      'too many recipients',
      () => ({ type: 'Note', to: Array.from({ length: 1001 }, (_, n) => `${peer.origin}/${n}`) }),
      400,
      /1000 recipients/,
    ],
    ['another actor', () => ({ type: 'Like', actor: other.id, object: theirs.object.id }), 403, /"actor"/],
    [
      "an Update of another's Note",
      () => ({ type: 'Update', object: { id: theirs.object.id, content: 'Mine' } }),
      403,
      /author/,
    ],
    ["a Delete of another's Note", () => ({ type: 'Delete', object: theirs.object.id }), 403, /author/],
    ["an Undo of another's activity", () => ({ type: 'Undo', object: theirs.id }), 403, /own outbox/],
  ])('%s is refused, and nothing is published', async (_what, activity, status, detail) => {
    const response = await author.submit(activity());
    expect([response.status, response.json.detail]).toEqual([status, expect.stringMatching(detail)]);
    expect(await totalOf(author.document.outbox, author.token)).toBe(0);
    expect((await read(theirs.object)).content).toBe('Theirs');
  });

  test("a client can neither choose ids nor put words in a neighbour's mouth", async () => {
    const forger = await home.addPerson(name());
    const forged = { ...theirs.object, content: 'Forged' };
    const create = await forger.post({
      id: theirs.id,
      type: 'Create',
      to: PUBLIC,
      object: { ...forged, content: 'Mine', attachment: [forged] },
    });
    expect(create.id).not.toBe(theirs.id);
    expect(create.object).toMatchObject({
      id: expect.not.stringContaining(theirs.object.id),
      attributedTo: forger.id,
      attachment: [theirs.object.id],
    });
    for (const type of ['Announce', 'Flag'])
      expect((await forger.post({ type, to: other.id, object: forged })).object).toBe(theirs.object.id);
  });

  test('changes that are posted at the same moment are all kept', async () => {
    const person = await home.addPerson(name());
    const { object: note } = await person.note('Old');
    const changes = [
      [note.id, { content: 'New' }],
      [note.id, { summary: 'Warning' }],
      [person.id, { name: 'Name' }],
      [person.id, { summary: 'Bio' }],
    ];
    await Promise.all(changes.map(([id, change]) => person.post({ type: 'Update', object: { id, ...change } })));
    for (const [id, change] of changes) expect(await read(id, person.token)).toMatchObject(change);
  });

  test('a recipient that is nobody is named in the history', async () => {
    const nobody = `${home.origin}/actors/nobody`;
    const note = await other.note('Hello', { to: [nobody, author.id] });
    await author.gets(note);
    expect((await home.history(note)).filter(({ outcome }) => outcome === 'skipped')).toMatchObject([
      { party: nobody },
    ]);
  });

  test('a request that a resource cannot act on gets a Reject', async () => {
    const repository = await other.createRepository();
    expect(await other.ask({ type: 'Assign', target: repository.id, object: other.id })).toMatchObject({
      type: 'Reject',
      actor: repository.id,
    });
  });

  test('text that PostgreSQL would refuse, and unknown properties, are kept both ways', async () => {
    const content = 'nul \0 and half a pair \ud83d';
    const remote = peer.addActor();
    const sent = await other.note(content, { to: remote.id, 'x:custom': { deep: [1, null] } });
    expect((await remote.receives('it', ({ id }) => id === sent.id)).object).toMatchObject({
      content,
      'x:custom': { deep: [1, null] },
    });
    const create = remote.composeNote(other, content, { 'x:custom': true });
    await remote.deliver(other, `\ufeff${JSON.stringify(create)}`);
    expect((await other.gets(create)).object).toEqual(create.object);
  });
});

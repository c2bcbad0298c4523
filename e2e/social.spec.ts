import { items, PUBLIC, read, request, statusOf } from './support/http.js';
import { Instance } from './support/instance.js';
import { isSigned, Peer } from './support/peer.js';
import type { Person } from './support/person.js';
import { until } from './support/scratch.js';

let home: Instance, away: Instance, peer: Peer, secondTenant: string;
let count = 0;
const name = () => `person${count++}`;

beforeAll(async () => {
  [home, away, peer] = await Promise.all([Instance.start(), Instance.start(), Peer.start()]);
  secondTenant = (await home.admin('/tenants', { host: `second.${home.host}` })).host;
});

const totalOf = async (collection, token?) => (await read(collection, token)).totalItems;

describe.each([
  ['in one tenant', () => home.addPerson(name())],
  ['on another tenant', () => home.addPerson(name(), { host: secondTenant })],
  ['on another server', () => away.addPerson(name())],
])('with a reader %s', (_where, addReader) => {
  let author: Person, reader: Person;
  beforeEach(async () => {
    [author, reader] = await Promise.all([home.addPerson(name()), addReader()]);
  });

  test('a Note addressed to them lands in their inbox, and its edits and deletion follow', async () => {
    const create = await author.note('First draft', { to: reader.id, summary: 'Warning' });
    expect(await reader.gets(create)).toMatchObject({
      type: 'Create',
      actor: author.id,
      object: { content: 'First draft', attributedTo: author.id },
    });

    const { id } = create.object;
    const update = await author.post({ type: 'Update', object: { id, content: 'Final', summary: null, to: [PUBLIC] } });
    const { object } = await reader.gets(update);
    expect(object).toMatchObject({ id, type: 'Note', content: 'Final', to: [reader.id], updated: expect.any(String) });
    expect(object).not.toHaveProperty('summary');
    expect((await reader.gets(create)).object.content).toBe('Final');
    expect(await statusOf(id)).toBe(404);

    await reader.gets(await author.post({ type: 'Delete', object: id }));
    expect(JSON.stringify([await reader.received(), await items(author.document.outbox, author.token)])).not.toMatch(
      /Final|First draft/,
    );
    expect([await statusOf(id, author.token), await statusOf(id)]).toEqual([410, 404]);
  });

  test('following brings Notes until it is undone', async () => {
    const { object: follow } = await reader.follow(author);
    expect([await items(author.document.followers), await items(reader.document.following)]).toEqual([
      [reader.id],
      [author.id],
    ]);
    await reader.gets(await author.note('For followers'));
    await reader.gets(await author.note('For all', { to: 'as:Public' }));

    await reader.request({ type: 'Undo', object: follow });
    expect([await totalOf(author.document.followers), await totalOf(reader.document.following)]).toEqual([0, 0]);
    const missed = await author.note('Too late');
    await reader.gets(await author.note('Direct', { to: reader.id }));
    expect((await reader.received()).map(({ id }) => id)).not.toContain(missed.id);
  });

  test('a person who approves followers accepts one, and later rejects them', async () => {
    await author.post({ type: 'Update', object: { id: author.id, name: 'Choosy', manuallyApprovesFollowers: true } });
    expect(await read(author.id)).toMatchObject({ name: 'Choosy', manuallyApprovesFollowers: true });
    const follow = await reader.post({ type: 'Follow', object: author.id });
    await author.gets(follow);
    expect(await totalOf(author.document.followers)).toBe(0);

    await reader.gets(await author.post({ type: 'Accept', object: follow.id }));
    expect([await totalOf(author.document.followers), await totalOf(reader.document.following)]).toEqual([1, 1]);
    await reader.gets(await author.post({ type: 'Reject', object: follow.id }));
    expect([await totalOf(author.document.followers), await totalOf(reader.document.following)]).toEqual([0, 0]);
  });

  test.each([
    ['Like', 'likes'],
    ['Announce', 'shares'],
  ])('a %s counts once in %s, until it is undone', async (type, collection) => {
    const { object: note } = await author.note('Nice', { to: PUBLIC });
    const reaction = await reader.post({ type, object: note.id });
    await author.gets(await reader.post({ type, object: note.id }));
    expect(await items(note[collection])).toEqual([reaction.id]);
    await author.gets(await reader.post({ type: 'Undo', object: reaction.id }));
    expect(await totalOf(note[collection])).toBe(0);
  });

  test('a Like stars a repository', async () => {
    const repository = await author.createRepository();
    const { object: like } = await reader.request({ type: 'Like', object: repository.id });
    expect(await items(repository.likes)).toEqual([like]);
    await reader.request({ type: 'Undo', object: { type: 'Like', object: repository.id } });
    expect(await totalOf(repository.likes)).toBe(0);
  });

  test('a blind recipient gets the Note and its deletion, and nobody learns of them', async () => {
    const shown = await until('an exchange in which no random id or proof happens to spell "bcc"', async () => {
      const [sender, visible] = [await home.addPerson(name()), peer.addActor()];
      const create = await sender.post({
        type: 'Create',
        to: visible.id,
        object: { type: 'Note', content: 'Psst', bcc: [reader.id] },
      });
      await reader.gets(create);
      await reader.gets(await sender.post({ type: 'Delete', object: create.object.id }));
      await visible.receives('the Delete', ({ type }) => type === 'Delete');
      const text = JSON.stringify([visible.received(), create]);
      return !text.match(/[\w-]{32,}/g).some((random) => random.includes('bcc')) && text;
    });
    expect(shown).not.toMatch(new RegExp(`bcc|${reader.id}`));
  });
});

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

import { items, PUBLIC, read, request } from '../../e2e/support/http.js';
import { digestOf, newRsaKeys, Peer, type RemoteActor } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, peer: Peer, person: Person, remote: RemoteActor;
let count = 0;

beforeAll(async () => {
  [bellows, peer] = await Promise.all([Instance.start({ BELLOWS_WAIT_FOR_OBJECT: '3s' }), Peer.start()]);
});
beforeEach(async () => {
  person = await bellows.addPerson(`person${count++}`);
  remote = peer.addActor();
});

const fromRemote = async (reader = person) =>
  (await reader.received()).filter(({ actor }) => !actor.startsWith(bellows.origin));
const minutesAgo = (minutes) => new Date(Date.now() - minutes * 60_000).toUTCString();

describe('the gateway', () => {
  const note = () => JSON.stringify(remote.composeNote(person));
  const altered = (headers, body = note()) =>
    request(person.inbox, { body, headers: { ...remote.sign(person.inbox, body), ...headers } });

  test.each([
    ['malformed JSON', () => remote.post(person.inbox, '{"type":'), 400, /not valid JSON/],
    ['JSON that is no object', () => remote.post(person.inbox, '[]'), 400, /JSON object/],
    ['bytes that are not UTF-8', () => remote.post(person.inbox, Buffer.from('{"a":"\xe9"}', 'latin1')), 400, /UTF-8/],
    ['deep JSON', () => remote.post(person.inbox, `{"a":${'['.repeat(100_000)}`), 400, /64 levels/],
    [
      'oversized JSON',
      () => remote.post(person.inbox, remote.composeNote(person, 'x'.repeat(12 * 2 ** 20))),
      413,
      /limit is \d+ bytes/,
    ],
    [
      'oversized JSON without a length',
      () =>
        altered({ 'transfer-encoding': 'chunked' }, JSON.stringify(remote.composeNote(person, 'x'.repeat(2 ** 21)))),
      413,
      /too large/,
    ],
    ['no actor', () => remote.post(person.inbox, { type: 'Like' }), 400, /"actor"/],
    [
      'an id on another origin',
      () => remote.post(person.inbox, remote.compose({ type: 'Like', id: `${bellows.origin}/activities/1` })),
      400,
      /"id"/,
    ],
    ['no signature', () => request(person.inbox, { json: remote.composeNote(person) }), 401, /no Signature/],
    ['a garbled signature', () => altered({ signature: 'keyId=' }), 400, /Signature header/],
    ['a wrong digest', () => altered({ digest: `SHA-256=${digestOf('other')}` }), 400, /digest.*does not match/],
    [
      'an unsigned digest',
      () => remote.post(person.inbox, note(), { covered: ['(request-target)', 'host', 'date'] }),
      401,
      /Digest/,
    ],
    [
      'an unsigned host',
      () => remote.post(person.inbox, note(), { covered: ['(request-target)', 'date', 'digest'] }),
      401,
      /host/,
    ],
    ['an old date', () => remote.post(person.inbox, note(), { headers: { date: minutesAgo(66) } }), 401, /past/],
    ['a future date', () => remote.post(person.inbox, note(), { headers: { date: minutesAgo(-6) } }), 401, /future/],
    ['a key id that is no address', () => remote.post(person.inbox, note(), { keyId: 'main' }), 400, /key id/],
    ['the wrong media type', () => altered({ 'content-type': 'text/plain' }), 415, /Content-Type/],
    ['an unknown host', () => altered({ host: 'unknown.localhost' }), 404, /host "unknown.localhost"/],
    ['an unknown actor', () => remote.post(`${bellows.origin}/actors/nobody/inbox`, note()), 404, /no such actor/],
    ['a NUL in the address', () => request(`${bellows.origin}/actors/%00`), 400, /NUL/],
    ['a broken escape in the address', () => request(`${bellows.origin}/actors/%e0`), 400, /url/i],
    [
      'a bad token',
      () => request(person.document.outbox, { token: 'bad', json: { type: 'Note' } }),
      401,
      /token is unknown/,
    ],
    [
      'a bad admin token',
      () => request(`${bellows.origin}/admin/v1/tenants`, { token: person.token, json: { host: 'x.localhost' } }),
      401,
      /admin token/,
    ],
    [
      'malformed JSON from a client',
      () => request(person.document.outbox, { token: person.token, body: '{' }),
      400,
      /not valid JSON/,
    ],
  ])('refuses %s, names the cause and changes nothing', async (_what, send, status, detail) => {
    await bellows.idle();
    const rows = () =>
      bellows.sql(
        `SELECT (SELECT count(*) FROM activities) + (SELECT count(*) FROM inbox_messages) + (SELECT count(*) FROM history) + (SELECT count(*) FROM tenants) AS total`,
      );
    const before = await rows();
    const response = await send();
    expect(response.json).toMatchObject({ status, detail: expect.stringMatching(detail), title: expect.any(String) });
    expect([response.status, response.headers['content-type']]).toEqual([status, 'application/problem+json']);
    expect([await rows(), peer.fetchesOf(remote)]).toEqual([before, 0]);
  });

  test.each([
    ['/tenants', { host: 'a b' }, 400, /"host"/],
    ['/tenants', { host: 'http://forge.example' }, 400, /https/],
    ['/tenants', {}, 400, /"host" is required/],
    ['/tenants', { host: '$HOST' }, 409, /exists/],
    ['/tenants/nowhere.localhost/people', { username: 'x' }, 404, /No tenant/],
    ['/tenants/$HOST/people', { username: 'owner/repo' }, 400, /"username"/],
    ['/tenants/$HOST/people', { username: 'PERSON0' }, 409, /taken/],
    ['/tenants/$HOST/people', { username: 'instance.actor' }, 409, /taken/],
  ])('the admin call %s refuses %j', async (path, body, status, detail) => {
    const [filledPath, filledBody] = JSON.parse(JSON.stringify([path, body]).replaceAll('$HOST', bellows.host));
    expect((await bellows.admin(filledPath, filledBody, status)).detail).toMatch(detail);
  });
});

describe('authentication', () => {
  test('a forgery changes nothing, and cannot shadow the real activity with its id', async () => {
    const real = remote.composeNote(person, 'Real');
    const forger = peer.addActor(undefined, {}, newRsaKeys());
    const forged = { ...real, object: { ...real.object, content: 'Forged' } };
    await forger.deliver(person, forged, { keyId: remote.keyId });
    expect((await bellows.outcome(real, 'refused')).detail).toMatch(/does not verify/);
    await forger.deliver(person, forged);
    await bellows.idle();
    expect(await fromRemote()).toEqual([]);

    await remote.deliver(person, real);
    expect((await person.gets(real)).object.content).toBe('Real');
  });

  test('an activity sent many times, to both inboxes, is applied and answered once', async () => {
    const follow = remote.compose({ type: 'Follow', object: person.id });
    await Promise.all([person, person, `${bellows.origin}/inbox`].map((inbox) => remote.deliver(inbox, follow)));
    await remote.deliver(person, { ...follow, summary: 'Other bytes' });
    await bellows.idle();
    expect([await fromRemote(), remote.received('Accept')]).toMatchObject([
      [{ id: follow.id }],
      [{ object: follow.id }],
    ]);
  });
});

describe('the shared inbox', () => {
  test("reaches those addressed and the sender's followers, and nobody else", async () => {
    const [follower, bystander] = await Promise.all([
      bellows.addPerson(`person${count++}`),
      bellows.addPerson(`person${count++}`),
    ]);
    const follow = await follower.post({ type: 'Follow', object: remote.id });
    await follower.gets(await remote.send(follower, { type: 'Accept', object: follow }));
    const notes = [[person], [remote.document.followers], [PUBLIC, person]].map((to, n) =>
      remote.composeNote(to, `${n}`),
    );
    for (const note of notes) await remote.deliver(`${bellows.origin}/inbox`, note);
    await bellows.idle();
    const contents = async (reader) => (await fromRemote(reader)).flatMap(({ object }) => object.content ?? []);
    expect([await contents(person), await contents(follower), await contents(bystander)]).toEqual([
      ['2', '0'],
      ['2', '1'],
      [],
    ]);
  });

  test('routes a Follow, a Like and their Undos that address nobody', async () => {
    const { object: note } = await person.note('Hi', { to: PUBLIC });
    const sent = [
      remote.compose({ type: 'Follow', object: person.id }),
      remote.compose({ type: 'Like', object: note.id }),
    ];
    const totals = async () => (
      await bellows.idle(),
      [(await read(person.document.followers)).totalItems, (await read(note.likes)).totalItems]
    );
    for (const activity of sent) await remote.deliver(`${bellows.origin}/inbox`, activity);
    expect(await totals()).toEqual([1, 1]);
    for (const object of [sent[0], sent[1].id])
      await remote.deliver(`${bellows.origin}/inbox`, remote.compose({ type: 'Undo', object }));
    expect(await totals()).toEqual([0, 0]);
  });
});

describe('the rules', () => {
  test('only its author changes a Note, and only the follower undoes a Follow', async () => {
    const create = await remote.deliver(person, remote.composeNote(person, 'Original'));
    const follow = await remote.follow(person);
    for (const intruder of [peer.addActor(), (await Peer.start()).addActor()]) {
      const object = { ...create.object, attributedTo: intruder.id, content: 'Defaced' };
      for (const properties of [
        { type: 'Update', object },
        { type: 'Create', object },
        { type: 'Delete', object: object.id },
        { type: 'Undo', object: follow },
      ]) {
        await bellows.outcome(await intruder.send(person, properties), 'refused');
      }
    }
    expect((await person.gets(create)).object.content).toBe('Original');
    expect(await items(person.document.followers)).toEqual([remote.id]);
  });

  test('only the actor that was asked can accept a Follow', async () => {
    const follow = await person.post({ type: 'Follow', object: remote.id });
    await bellows.outcome(await peer.addActor().send(person, { type: 'Accept', object: follow }), 'refused');
    expect(await items(person.document.following)).toEqual([]);
    await person.gets(
      await remote.send(person, { type: 'Accept', object: { type: 'Follow', actor: person.id, object: remote.id } }),
    );
    expect(await items(person.document.following)).toEqual([remote.id]);
  });

  test('an object embedded from another origin is shown as its id, and blind recipients are not shown', async () => {
    const foreign = { id: `${(await Peer.start()).origin}/notes/1`, type: 'Note', content: 'Never said' };
    const shown = await person.gets(await remote.send(person, { type: 'Announce', object: foreign, bcc: [remote.id] }));
    expect([shown.object, shown.bcc]).toEqual([foreign.id, undefined]);
  });

  test('an Undo waits for what it undoes without holding up the inbox, and not for ever', async () => {
    const follow = remote.compose({ type: 'Follow', object: person.id });
    const undo = await remote.send(person, { type: 'Undo', object: follow.id });
    const orphan = await remote.send(person, { type: 'Undo', object: `${remote.id}/never` });
    await person.gets(await remote.deliver(person, remote.composeNote(person)));
    await remote.deliver(person, follow);
    await person.gets(undo);
    expect(await items(person.document.followers)).toEqual([]);
    expect((await bellows.outcome(orphan, 'refused')).detail).toMatch(/Gave up waiting/);
  });

  test('an Undo that names nobody and overtakes its Follow at the shared inbox still takes effect', async () => {
    const follow = remote.compose({ type: 'Follow', object: person.id });
    const undo = await remote.deliver(`${bellows.origin}/inbox`, remote.compose({ type: 'Undo', object: follow.id }));
    await bellows.outcome(undo, 'waiting');
    await remote.deliver(person, follow);
    await person.gets(undo);
    expect(await items(person.document.followers)).toEqual([]);
  });

  test('a Reject of an earlier Follow leaves the later one standing', async () => {
    const earlier = await person.post({ type: 'Follow', object: remote.id });
    const later = await person.post({ type: 'Follow', object: remote.id });
    await remote.send(person, { type: 'Reject', object: earlier.id });
    await person.gets(await remote.send(person, { type: 'Accept', object: later.id }));
    expect(await items(person.document.following)).toEqual([remote.id]);
  });

  test('a Follow that its Undo overtook has no effect', async () => {
    const follow = remote.compose({ type: 'Follow', object: person.id });
    await remote.send(person, { type: 'Undo', object: follow });
    await bellows.outcome(await remote.deliver(person, follow), 'duplicate');
    expect(await items(person.document.followers)).toEqual([]);
  });

  test("a slow fetch holds up its own sender's activities, in order, and nobody else's", async () => {
    const create = remote.composeNote(person);
    const answer = Promise.withResolvers();
    peer.documents.set(new URL(create.object.id).pathname, async (response) => {
      await answer.promise;
      response.writeHead(200, { 'content-type': 'application/activity+json' }).end(JSON.stringify(create.object));
    });
    await remote.deliver(person, { ...create, object: create.object.id });
    const behind = await remote.deliver(person, remote.composeNote(person));
    await until('the fetch to begin', () => peer.fetchesOf(create.object));
    const other = peer.addActor();
    const beside = await other.deliver(person, other.composeNote(person));
    await person.gets(beside);
    answer.resolve(undefined);
    await person.gets(behind);
    expect((await fromRemote()).map(({ id }) => id)).toEqual([behind.id, create.id, beside.id]);
  });

  test('a handler that throws sets that one activity aside', async () => {
    const broken = peer.addActor('broken');
    await bellows.sql(`ALTER TABLE followers ADD CONSTRAINT fault CHECK (follower_uri NOT LIKE '%/broken')`);
    const follows = await Promise.all(
      [remote, broken, peer.addActor()].map((actor) => actor.send(person, { type: 'Follow', object: person.id })),
    );
    await bellows.idle();
    expect((await bellows.outcome(follows[1], 'set-aside')).detail).toMatch(/fault/);
    expect([(await items(person.document.followers)).length, broken.received()]).toEqual([2, []]);

    await bellows.sql('ALTER TABLE followers DROP CONSTRAINT fault');
    expect((await bellows.admin('/dead-letters')).items).toMatchObject([
      { activity: follows[1].id, recipient: person.id },
    ]);
    await bellows.admin('/dead-letters/replay', { tenant: bellows.host }, 200);
    expect((await broken.answerTo(follows[1])).type).toBe('Accept');
  });
});

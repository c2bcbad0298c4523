import crypto from 'node:crypto';
import { startFedify } from '../../e2e/support/fedify-peer.js';
import { PUBLIC, read } from '../../e2e/support/http.js';
import { digestOf, isSigned, Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { proverFor } from '../../e2e/support/proofs.js';
import { startVervis } from '../../e2e/support/vervis.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, origin: Peer, relay: Peer, person: Person;
let count = 0;

beforeAll(async () => {
  [bellows, origin, relay] = await Promise.all([Instance.start(), Peer.start(), Peer.start()]);
});
beforeEach(async () => {
  person = await bellows.addPerson(`person${count++}`);
});

const permitFrom = (author, forwarder: string, body: string) =>
  author.signature(
    { digest: `SHA-256=${digestOf(body)}`, 'activitypub-forwarder': forwarder },
    ['digest', 'activitypub-forwarder'],
    author.keyId,
    null,
  );

describe('as the forwarder', () => {
  test('a reply goes on to the followers once, byte for byte, and so does its Delete; nothing else does', async () => {
    const [author, follower] = [origin.addActor(), relay.addActor()];
    for (const each of [author, follower]) await each.follow(person);
    const { object: note } = await person.note('Hello', { to: PUBLIC });
    const audience = [person, person.document.followers];
    const reply = author.composeNote(audience, 'Reply', { inReplyTo: note.id });
    const body = JSON.stringify(reply, null, 3);
    const permit = permitFrom(author, person.id, body);
    const headers = { 'activitypub-forwarder': person.id, 'forwarding-signature': permit };
    for (const inbox of [person, `${bellows.origin}/inbox`]) await author.deliver(inbox, body, { headers });
    await author.deliver(person, author.composeNote(audience, 'Unrelated'));
    await author.deliver(person, author.composeNote(person, 'Private', { inReplyTo: note.id }));
    const removal = await author.send(person, {
      type: 'Delete',
      cc: person.document.followers,
      object: reply.object.id,
    });
    await bellows.idle();

    const forwarded = relay.received.filter(({ activity }) => activity.actor === author.id);
    expect(forwarded.map(({ activity }) => activity.id)).toEqual([reply.id, removal.id]);
    expect([String(forwarded[0].body), await isSigned(forwarded[0], person.document.publicKey)]).toEqual([body, true]);
    expect(forwarded[0].headers).toMatchObject({ 'activitypub-forwarder': person.id, 'forwarded-signature': permit });
    expect(author.received().filter(({ actor }) => actor === author.id)).toEqual([]);
  });

  test('blind recipients do not leave in a forwarded activity', async () => {
    const [author, follower] = [origin.addActor(), relay.addActor()];
    await follower.follow(person);
    const like = await author.send(person, {
      type: 'Like',
      object: person.id,
      cc: person.document.followers,
      bcc: `${origin.origin}/secret`,
    });
    expect(await follower.receives('it', ({ id }) => id === like.id)).not.toHaveProperty('bcc');
  });
});

describe('as the author', () => {
  test('a followers-only reply reaches Fedify and both Bellows instances on its proof alone', async () => {
    const [other, fedify] = await Promise.all([Instance.start(), startFedify()]);
    const [author, nearAuthor, nearOwner] = await Promise.all([
      other.addPerson('author'),
      other.addPerson('near'),
      bellows.addPerson('near'),
    ]);
    await fedify.send({ type: 'Follow', to: person.id });
    await Promise.all([
      nearAuthor.follow(person),
      nearOwner.follow(person),
      fedify.sees('the Accept', ({ type }) => type === 'Accept'),
    ]);
    const { object: note } = await person.note('Hello', { to: PUBLIC });
    for (const replier of [author, await bellows.addPerson('local')]) {
      const reply = await replier.note('Reply', { inReplyTo: note.id, to: [person.id, person.document.followers] });
      expect(await fedify.sees('the reply', ({ id }) => id === reply.id)).toMatchObject({
        actor: replier.id,
        content: 'Reply',
      });
      for (const reader of [nearAuthor, nearOwner]) expect((await reader.gets(reply)).object.content).toBe('Reply');
    }
  });

  test('Vervis is given permission to forward when its collections are addressed', async () => {
    const tracker = origin.addActor();
    const { id } = await person.note('Comment', { to: [tracker.id, tracker.document.followers] });
    const { headers } = await origin.receives('it', (activity) => activity.id === id);
    const signature = Buffer.from(
      /headers="digest activitypub-forwarder",signature="(.*)"/.exec(headers['forwarding-signature'])[1],
      'base64',
    );
    const text = `digest: ${headers.digest}\nactivitypub-forwarder: ${tracker.id}`;
    expect(crypto.verify('sha256', Buffer.from(text), (await read(person.id)).publicKey.publicKeyPem, signature)).toBe(
      true,
    );
  });
});

describe('as the receiver', () => {
  test('a valid proof is enough, and a broken or borrowed one is not', async () => {
    const [author, neighbour, forwarder] = [origin.addActor(), origin.addActor(), relay.addActor()];
    const [prove, proveAsNeighbour] = [proverFor(author), proverFor(neighbour)];
    const proven = await forwarder.deliver(person, prove(author.composeNote(person, 'Proven')));
    expect([(await person.gets(proven)).object.content, origin.fetchesOf(proven)]).toEqual(['Proven', 0]);

    for (const bad of [
      { ...prove(author.composeNote(person)), summary: 'Added' },
      proveAsNeighbour(author.composeNote(person)),
      author.composeNote(person),
    ]) {
      expect((await bellows.outcome(await forwarder.deliver(person, bad), 'refused')).detail).toMatch(/no valid proof/);
    }
  });

  test("without a proof, what its origin serves is acted on, never the forwarder's version", async () => {
    const [author, forwarder] = [origin.addActor(), relay.addActor()];
    const real = origin.serve(author.composeNote(person, 'Real'));
    await forwarder.deliver(person, { ...real, object: { ...real.object, content: 'Altered' } });
    expect((await person.gets(real)).object.content).toBe('Real');
  });

  test('naming the id of a private activity does not put it in an outsider’s inbox', async () => {
    const [writer, reader] = await Promise.all([
      bellows.addPerson(`person${count++}`),
      bellows.addPerson(`person${count++}`),
    ]);
    const secrets = [
      await writer.note('Secret', { to: reader.id }),
      origin.serve(origin.addActor().composeNote(reader, 'Secret')),
    ];
    for (const { id, actor } of secrets)
      await relay.addActor().deliver(person, { id, actor, type: 'Create', to: person.id });
    await bellows.idle();
    expect(JSON.stringify(await person.received())).not.toContain('Secret');
  });

  test("Vervis's forwarding signature counts for the one forwarder that it names", async () => {
    const [home, away] = await Promise.all([startVervis(), startVervis()]);
    const [author, forwarder, other] = [home.addActor(), away.addActor(), away.addActor()];
    const forward = async (sender, named) => {
      const note = author.composeNote(person);
      const body = JSON.stringify(note);
      await sender.deliver(
        person,
        body,
        away.signingAs(sender, {
          'activitypub-forwarder': named.id,
          'forwarded-signature': permitFrom(author, forwarder.id, body),
        }),
      );
      return note;
    };
    expect((await person.gets(await forward(forwarder, forwarder))).actor).toBe(author.id);
    for (const named of [forwarder, other]) await bellows.outcome(await forward(other, named), 'refused');
  });

  test("an author whose server is away does not hold up the forwarder's own activities", async () => {
    const [author, forwarder] = [origin.addActor(), relay.addActor()];
    const note = author.composeNote(person);
    origin.documents.set(new URL(note.id).pathname, (response) => response.writeHead(503).end());
    await bellows.outcome(await forwarder.deliver(person, note), 'postponed');
    await person.gets(await forwarder.deliver(person, forwarder.composeNote(person)));
    origin.serve(note);
    expect((await person.gets(note)).actor).toBe(author.id);
  });
});

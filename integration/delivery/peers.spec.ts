import crypto from 'node:crypto';
import { digestOf, Peer } from '../../e2e/support/peer.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';
import { followedAuthor } from './followed-author.js';

let bellows: Instance;

beforeAll(async () => {
  bellows = await Instance.start({ BELLOWS_REQUEST_TIMEOUT: '2s', BELLOWS_PEER_CONCURRENCY: 3 });
});

describe('a peer that keeps failing', () => {
  test.concurrent.each([1, 2])(
    '%i activities in a row that a healthy peer keeps refusing are set aside',
    async (bad) => {
      const { author, peer, contents, deadLetters } = await followedAuthor(bellows);
      peer.answer = ({ activity }) => (activity.object.content === 'bad' ? 500 : 202);
      for (const content of [...Array(bad).fill('bad'), 'good', 'better']) await author.note(content);
      await bellows.idle();
      expect(contents()).toEqual(['good', 'better']);
      expect(await deadLetters()).toMatchObject(Array(bad).fill({ reason: expect.stringContaining('Set aside') }));
      expect(await bellows.admin('/dead-letters/discard', {}, 400)).toMatchObject({
        detail: expect.stringContaining('"all"'),
      });
      expect(await bellows.admin('/dead-letters/discard', { origin: peer.origin }, 200)).toEqual({ discarded: bad });
      expect(await deadLetters()).toEqual([]);
    },
  );

  test.concurrent.each([500, 503])(
    'a peer that answers %i to everything for long loses nothing and keeps its order',
    async (status) => {
      const { author, peer, contents } = await followedAuthor(bellows);
      let headTries = 0;
      // It recovers between rounds: just as the first in line is tried.
      peer.answer = ({ activity }) => ((headTries += Number(activity.object.content === 'a')) > 7 ? 202 : status);
      for (const content of 'abc') await author.note(content);
      await bellows.idle();
      expect(contents()).toEqual(['a', 'b', 'c']);
    },
  );

  test.concurrent('the breaker spares it, and a verified message from it ends the pause', async () => {
    const patient = await Instance.start({
      BELLOWS_RETRY_FIRST: '1h',
      BELLOWS_RETRY_LONGEST: '1h',
      BELLOWS_PEER_CONCURRENCY: 1,
    });
    const { author, peer, follower } = await followedAuthor(patient);
    for (let n = 1; n < 20; n++) await peer.addActor().follow(author);
    await patient.idle();
    peer.attempts.length = peer.received.length = 0;
    peer.answer = () => 503;
    await patient.outcome(await author.note('Hello'), 'failed');
    const forged = await follower.deliver(author, follower.composeNote(author), { keyId: `${follower.id}#unknown` });
    await patient.outcome(forged, 'refused');
    expect(peer.attempts).toHaveLength(5);

    peer.answer = () => 202;
    await follower.deliver(author, follower.composeNote(author));
    await patient.idle();
    expect([peer.attempts.length, peer.received.length]).toEqual([25, 20]);
  });

  test.concurrent(
    'after the retry period it is given up, and finished rows are pruned but dead letters kept',
    async () => {
      const brief = await Instance.start({ BELLOWS_RETRY_FOR: '1s', BELLOWS_KEEP_HISTORY: '500ms' });
      const { author, peer, contents, deadLetters } = await followedAuthor(brief);
      peer.answer = () => 503;
      for (const content of 'ab') await author.note(content);
      await brief.idle();
      await until(
        'pruning',
        async () =>
          (await brief.sql(`SELECT FROM history UNION ALL SELECT FROM deliveries WHERE state <> 'dead'`)).length === 0,
      );
      expect(await deadLetters()).toMatchObject(Array(2).fill({ reason: expect.stringContaining('Gave up') }));
      peer.answer = () => 202;
      await brief.admin('/dead-letters/replay', { all: true }, 200);
      await brief.idle();
      expect(contents()).toEqual(['a', 'b']);
    },
  );
});

describe('concurrency', () => {
  test('different senders go to one host side by side, up to its cap', async () => {
    const peer = await Peer.start();
    const recipient = peer.addActor();
    const senders = await Promise.all([1, 2, 3, 4, 5, 6].map((n) => bellows.addPerson(`sender${n}`)));
    await recipient.follow(senders[0]);
    // The first request keeps the lane busy until all the others are waiting.
    const [queued, full] = [Promise.withResolvers(), Promise.withResolvers()];
    let [open, most] = [0, 0];
    peer.answer = async ({ activity }) => {
      most = Math.max(most, ++open);
      if (open === 3) full.resolve(undefined);
      await (activity.object.content === 'gate' ? queued : full).promise;
      open--;
      return 202;
    };
    await senders[0].note('gate');
    await until('the gate', () => open === 1);
    const notes = await Promise.all(senders.map((sender) => sender.note('Hello', { to: recipient.id })));
    await until('all to be queued', async () => (await bellows.sql('SELECT FROM outbox_tasks')).length === 0);
    queued.resolve(undefined);
    for (const { id } of notes) await recipient.receives('it', (activity) => activity.id === id);
    expect(most).toBe(3);
  });

  test('hanging peers do not hold up a healthy one', async () => {
    const slow = await Instance.start({ BELLOWS_REQUEST_TIMEOUT: '10m' });
    const { author, contents } = await followedAuthor(slow);
    const hanging = await Promise.all(Array.from({ length: 50 }, () => Peer.start()));
    await Promise.all(hanging.map((peer) => peer.addActor().follow(author)));
    for (const peer of hanging) peer.answer = () => undefined;
    await author.note('first');
    await until('all to hang', () => hanging.every(({ attempts }) => attempts.length === 2));
    await author.note('second');
    await until('the second', () => contents().length === 2);
    expect(contents()).toEqual(['first', 'second']);
  });
});

test('draft-cavage goes first; a peer that refuses it gets RFC 9421, from then on', async () => {
  const { author, peer } = await followedAuthor(bellows);
  peer.answer = ({ headers }) => (headers['signature-input'] ? 202 : 401);
  for (const content of 'ab') await author.note(content);
  await bellows.idle();
  expect(peer.attempts.map(({ headers }) => 'signature-input' in headers)).toEqual([false, true, true]);

  const { headers, path, body } = peer.attempts[1];
  const input = headers['signature-input'].replace('sig1=', '');
  const values = {
    ...headers,
    '@method': 'POST',
    '@target-uri': peer.origin + path,
    'content-digest': `sha-256=:${digestOf(body)}:`,
  };
  const names = JSON.parse(`[${/\((.*)\)/.exec(input)[1].replaceAll(' ', ',')}]`);
  const base = [...names.map((name) => `"${name}": ${values[name]}`), `"@signature-params": ${input}`].join('\n');
  expect(names).toEqual(expect.arrayContaining(['@method', '@target-uri', 'content-digest']));
  expect(
    crypto.verify(
      'sha256',
      Buffer.from(base),
      author.document.publicKey.publicKeyPem,
      Buffer.from(headers.signature.split(':')[1], 'base64'),
    ),
  ).toBe(true);
});

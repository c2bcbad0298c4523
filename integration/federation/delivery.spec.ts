import crypto from 'node:crypto';
import { items } from '../../e2e/support/http.js';
import { digestOf, isSigned, Peer } from '../../e2e/support/peer.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let bellows: Instance;
let count = 0;

beforeAll(async () => {
  bellows = await Instance.start({ BELLOWS_REQUEST_TIMEOUT: '2s', BELLOWS_PEER_CONCURRENCY: 3 });
});

/** An author, and a follower on a server of its own. */
async function scene(instance = bellows) {
  const [author, peer] = await Promise.all([instance.addPerson(`author${count++}`), Peer.start()]);
  const follower = peer.addActor();
  await follower.follow(author);
  peer.attempts.length = 0;
  const contents = () => follower.received('Create').map(({ object }) => object.content);
  const deadLetters = async () => (await instance.admin(`/dead-letters?origin=${peer.origin}`)).items;
  return { author, peer, follower, contents, deadLetters };
}

const failing = (times: number, failure) => (delivery, response) => (times-- > 0 ? failure(delivery, response) : 202);

describe('what is retried', () => {
  test.each([
    ...[401, 408, 429, 500, 501, 503].map((status) => [`status ${status}`, () => status]),
    ['a reset', (_, response) => void response.socket.resetAndDestroy()],
    ['a hang', () => undefined],
  ])('%s is retried, and what is behind it waits', async (_what, failure) => {
    const { author, peer, contents } = await scene();
    peer.answer = failing(2, failure);
    const first = await author.note('first');
    await author.note('second');
    await until('both to arrive', () => contents().length === 2);
    expect(contents()).toEqual(['first', 'second']);
    expect(await bellows.outcome(first, 'failed')).toMatchObject({
      stage: 'delivery',
      detail: expect.stringMatching(/\w/),
    });
  });

  test.each([400, 403, 404, 413, 422])(
    'status %i is final, and leaves a dead letter that can be replayed',
    async (status) => {
      const { author, peer, contents, deadLetters } = await scene();
      peer.answer = failing(1, (_, response) => void response.writeHead(status).end('No\u001b[2J thanks'));
      const refused = await author.note('refused');
      await author.note('next');
      await bellows.idle();
      const [letter, ...others] = await deadLetters();
      expect([contents(), others]).toEqual([['next'], []]);
      expect(letter).toMatchObject({
        activity: refused.id,
        tenant: bellows.host,
        attempts: 1,
        reason: `The answer was ${status}. No [2J thanks`,
      });

      expect(await bellows.admin('/dead-letters/replay', { ids: [letter.id] }, 200)).toEqual({ replayed: 1 });
      await bellows.idle();
      expect([contents(), await deadLetters()]).toEqual([['next', 'refused'], []]);
    },
  );

  test('an inbox that has moved is found again', async () => {
    const { author, peer, follower, contents } = await scene();
    follower.document.inbox = `${peer.origin}/moved`;
    peer.answer = ({ path }) => (path === '/moved' ? 202 : 404);
    await bellows.sql(`UPDATE remote_actors SET fetched_at = now() - interval '1 hour' WHERE uri = $1`, follower.id);
    for (const content of 'ab') await author.note(content);
    await bellows.idle();
    expect(contents()).toEqual(['a', 'b']);
  });

  test('a peer that answers 401 to everything is never tried out of order', async () => {
    const { author, peer } = await scene();
    peer.answer = failing(14, () => 401);
    for (const content of 'ab') await author.note(content);
    await bellows.idle();
    expect(peer.attempts.map(({ activity }) => activity.object.content).join('')).toBe(`${'a'.repeat(15)}b`);
  });

  test('410 drops that follower and no other', async () => {
    const { author, peer, follower } = await scene();
    const staying = peer.addActor();
    await staying.follow(author);
    peer.answer = ({ path }) => (follower.document.inbox.endsWith(path) ? 410 : 202);
    await author.note('Hello');
    await bellows.idle();
    expect(await items(author.document.followers)).toEqual([staying.id]);
  });

  test('an answer that drips for ever counts by its status, and frees the lane', async () => {
    const { author, peer } = await scene();
    peer.answer = failing(1, (_, response) => {
      const timer = setInterval(() => response.write('.'), 50);
      response.writeHead(202).on('close', () => clearInterval(timer));
    });
    await author.note('first');
    await author.note('second');
    await bellows.idle();
    expect(peer.attempts.map(({ activity }) => activity.object.content)).toEqual(['first', 'second']);
  });

  test('Retry-After holds every sender for as long as the peer asked, even if it speaks meanwhile', async () => {
    const { author, peer, follower } = await scene();
    const other = await bellows.addPerson(`author${count++}`);
    peer.answer = failing(1, (_, response) => void response.writeHead(429, { 'retry-after': '2' }).end());
    await bellows.outcome(await author.note('first'), 'failed');
    await other.note('beside', { to: follower.id });
    await follower.deliver(author, follower.composeNote(author));
    await bellows.idle();
    const [first, ...later] = peer.attempts;
    expect(later.map(({ at }) => at - first.at >= 2000)).toEqual([true, true]);
  });

  test('a redirect is followed with a new signature, and a loop is given up', async () => {
    const { author, peer, deadLetters } = await scene();
    peer.answer = ({ path, activity }, response) =>
      path === '/moved' && activity.object.content === 'moves'
        ? 202
        : void response.writeHead(308, { location: '/moved' }).end();
    await author.note('moves');
    await author.note('loops');
    await bellows.idle();
    expect(await isSigned(peer.received.at(-1))).toBe(true);
    expect([peer.received.at(-1).path, await deadLetters()]).toMatchObject([
      '/moved',
      [{ reason: 'More than 3 redirects.' }],
    ]);
  });
});

describe('a peer that keeps failing', () => {
  test.each([1, 2])('%i activities in a row that a healthy peer keeps refusing are set aside', async (bad) => {
    const { author, peer, contents, deadLetters } = await scene();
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
  });

  test.each([500, 503])(
    'a peer that answers %i to everything for long loses nothing and keeps its order',
    async (status) => {
      const { author, peer, contents } = await scene();
      let headTries = 0;
      // It recovers between rounds: just as the first in line is tried.
      peer.answer = ({ activity }) => ((headTries += Number(activity.object.content === 'a')) > 7 ? 202 : status);
      for (const content of 'abc') await author.note(content);
      await bellows.idle();
      expect(contents()).toEqual(['a', 'b', 'c']);
    },
  );

  test('the breaker spares it, and a verified message from it ends the pause', async () => {
    const patient = await Instance.start({
      BELLOWS_RETRY_FIRST: '1h',
      BELLOWS_RETRY_LONGEST: '1h',
      BELLOWS_PEER_CONCURRENCY: 1,
    });
    const { author, peer, follower } = await scene(patient);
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

  test('after the retry period it is given up, and finished rows are pruned but dead letters kept', async () => {
    const brief = await Instance.start({ BELLOWS_RETRY_FOR: '1s', BELLOWS_KEEP_HISTORY: '500ms' });
    const { author, peer, contents, deadLetters } = await scene(brief);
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
  });
});

describe('concurrency', () => {
  test('different senders go to one host side by side, up to its cap', async () => {
    const peer = await Peer.start();
    const recipient = peer.addActor();
    const senders = await Promise.all([1, 2, 3, 4, 5, 6].map(() => bellows.addPerson(`author${count++}`)));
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
    const { author, contents } = await scene(slow);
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
  const { author, peer } = await scene();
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

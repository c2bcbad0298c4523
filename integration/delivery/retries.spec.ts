import { items } from '../../e2e/support/http.js';
import { isSigned } from '../../e2e/support/peer.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';
import { followedAuthor } from './followed-author.js';

let bellows: Instance;

beforeAll(async () => {
  bellows = await Instance.start({ BELLOWS_REQUEST_TIMEOUT: '2s', BELLOWS_PEER_CONCURRENCY: 3 });
});

const failing = (times: number, failure) => (delivery, response) => (times-- > 0 ? failure(delivery, response) : 202);

describe('what is retried', () => {
  test.concurrent.each([
    ...[401, 408, 429, 500, 501, 503].map((status) => [`status ${status}`, () => status]),
    ['a reset', (_, response) => void response.socket.resetAndDestroy()],
    ['a hang', () => undefined],
  ])('%s is retried, and what is behind it waits', async (_what, failure) => {
    const { author, peer, contents } = await followedAuthor(bellows);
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

  test.concurrent.each([400, 403, 404, 413, 422])(
    'status %i is final, and leaves a dead letter that can be replayed',
    async (status) => {
      const { author, peer, contents, deadLetters } = await followedAuthor(bellows);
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

  test.concurrent('an inbox that has moved is found again', async () => {
    const { author, peer, follower, contents } = await followedAuthor(bellows);
    follower.document.inbox = `${peer.origin}/moved`;
    peer.answer = ({ path }) => (path === '/moved' ? 202 : 404);
    await bellows.sql(`UPDATE remote_actors SET fetched_at = now() - interval '1 hour' WHERE uri = $1`, follower.id);
    for (const content of 'ab') await author.note(content);
    await bellows.idle();
    expect(contents()).toEqual(['a', 'b']);
  });

  test.concurrent('a peer that answers 401 to everything is never tried out of order', async () => {
    const { author, peer } = await followedAuthor(bellows);
    peer.answer = failing(14, () => 401);
    for (const content of 'ab') await author.note(content);
    await bellows.idle();
    expect(peer.attempts.map(({ activity }) => activity.object.content).join('')).toBe(`${'a'.repeat(15)}b`);
  });

  test.concurrent('410 drops that follower and no other', async () => {
    const { author, peer, follower } = await followedAuthor(bellows);
    const staying = peer.addActor();
    await staying.follow(author);
    peer.answer = ({ path }) => (follower.document.inbox.endsWith(path) ? 410 : 202);
    await author.note('Hello');
    await bellows.idle();
    expect(await items(author.document.followers)).toEqual([staying.id]);
  });

  test.concurrent('an answer that drips for ever counts by its status, and frees the lane', async () => {
    const { author, peer } = await followedAuthor(bellows);
    peer.answer = failing(1, (_, response) => {
      const timer = setInterval(() => response.write('.'), 50);
      response.writeHead(202).on('close', () => clearInterval(timer));
    });
    await author.note('first');
    await author.note('second');
    await bellows.idle();
    expect(peer.attempts.map(({ activity }) => activity.object.content)).toEqual(['first', 'second']);
  });

  test.concurrent(
    'Retry-After holds every sender for as long as the peer asked, even if it speaks meanwhile',
    async () => {
      const { author, peer, follower } = await followedAuthor(bellows);
      const other = await bellows.addPerson('other');
      peer.answer = failing(1, (_, response) => void response.writeHead(429, { 'retry-after': '2' }).end());
      await bellows.outcome(await author.note('first'), 'failed');
      await other.note('beside', { to: follower.id });
      await follower.deliver(author, follower.composeNote(author));
      await bellows.idle();
      const [first, ...later] = peer.attempts;
      expect(later.map(({ at }) => at - first.at >= 2000)).toEqual([true, true]);
    },
  );

  test.concurrent('a redirect is followed with a new signature, and a loop is given up', async () => {
    const { author, peer, deadLetters } = await followedAuthor(bellows);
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

import { items, read, request } from '../support/http.js';
import { Peer } from '../support/peer.js';
import { configureRelease, quiet, useTodaysCode } from './release.js';
import { RELEASES } from './releases.js';

const markdownWith = (uses: number) =>
  `\0[a]: b\n\n[b]: https://a.example/${'x'.repeat(10_000)}\n\n${'[b] '.repeat(uses)}`;
const sourceWith = (uses: number) => ({ content: markdownWith(uses), mediaType: 'text/markdown' });
const lengthAt = async (address: string, accept = 'application/activity+json') =>
  (await request(address, { headers: { accept } })).text.length;

test('text that the first release let grow without limit is served small, and what still waits is refused', async () => {
  const instance = await configureRelease(RELEASES[0], {});
  await Promise.all(['api-gateway', 'inbox-worker', 'delivery-worker'].map((name) => instance.startService(name)));
  const owner = await instance.addPerson('owner');
  const [tracker, stranger] = [
    await owner.create({ type: 'TicketTracker', name: 'bugs' }),
    (await Peer.start()).addActor(),
  ];
  const ask = async (activity) => stranger.answerTo(await stranger.send(tracker, activity));
  const offerOf = (text: object) => ({
    type: 'Offer',
    target: tracker.id,
    object: { type: 'Ticket', summary: 'Large', attributedTo: stranger.id, ...text },
  });
  const ticket = await read((await ask(offerOf({ source: sourceWith(2000) }))).result);
  const { result: sourceless } = await ask(offerOf(sourceWith(200)));
  const [edited, deep] = ['Small', `${'<b>'.repeat(133_000)}Deep`].map((content) =>
    stranger.composeNote(tracker, content, { inReplyTo: ticket.id }),
  );
  for (const activity of [edited, deep, { type: 'Edit', object: { id: edited.object.id, source: sourceWith(200) } }])
    expect((await ask(activity)).type).toBe('Accept');
  expect(ticket.content.length).toBeGreaterThan(20_000_000);
  await quiet(instance);
  await instance.stop('SIGTERM', 'inbox-worker');
  const waiting = await stranger.send(tracker, offerOf({ source: sourceWith(18_000) }));

  await Promise.all(['api-gateway', 'delivery-worker'].map((name) => instance.stop('SIGTERM', name)));
  useTodaysCode(instance);
  await instance.start();
  expect(await stranger.answerTo(waiting)).toMatchObject({
    type: 'Reject',
    summary: expect.stringContaining('too large'),
  });
  expect(await read(ticket)).toMatchObject({ source: sourceWith(2000), content: expect.stringContaining('[b] [b]') });
  expect((await read(sourceless)).content).toContain('b b b');
  expect((await items(ticket.replies)).map(({ content }) => content)).toEqual([
    'Deep',
    expect.stringContaining('[b] [b]'),
  ]);
  expect(Math.max(await lengthAt(ticket.id), await lengthAt(ticket.id, 'text/html'))).toBeLessThan(100_000);
});

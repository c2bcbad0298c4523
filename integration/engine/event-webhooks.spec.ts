import { Webhook } from 'standardwebhooks';
import {
  comment,
  formatPatches,
  openIssue,
  openMergeRequest,
  patchSet,
  startProject,
} from '../../e2e/support/forge.js';
import { expectStatus } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, receiver: Peer;

beforeAll(async () => {
  [bellows, receiver] = await Promise.all([Instance.start(), Peer.start()]);
});

test("a tenant's webhooks get its events signed, in order and through an outage, and no other tenant's", async () => {
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  const [owner, visitor] = await Promise.all([bellows.addPerson('owner'), bellows.addPerson('visitor', { host })]);
  const register = (fields: object, tenant = bellows.host, status = 201) =>
    bellows.admin(`/tenants/${tenant}/webhooks`, fields, status);
  const [all, stars] = [
    await register({ url: `${receiver.origin}/all` }),
    await register({ url: `${receiver.origin}/stars`, events: 'star.created' }),
  ];
  await register({ url: `${receiver.origin}/other` }, host);
  expect([
    (await register({ url: 'ftp://localhost/' }, host, 400)).detail,
    (await register({ url: all.url, events: ['push'] }, host, 400)).detail,
  ]).toEqual([expect.stringMatching(/"url" cannot be used/), expect.stringMatching(/must be among/)]);

  const { repository, tree, first } = await startProject(owner);
  await tree.commit('Mend', { 'b.txt': 'B\n' });
  await bellows.idle();
  receiver.answer = () => 503;
  await visitor.follow(repository);
  await visitor.follow(repository);
  const issue = await openIssue(visitor, repository, 'A <T>', { source: '*Hm*' });
  const note = await comment(visitor, issue, 'More');
  const proposal = await openMergeRequest(visitor, repository, { object: patchSet(await formatPatches(tree, first)) });
  await visitor.request({ type: 'Like', object: repository.id });
  receiver.answer = () => 202;
  await bellows.idle();

  const eventsAt = (path: string, { secret }) =>
    receiver.received
      .filter((each) => each.path === path)
      .map(({ body, headers }) => new Webhook(secret).verify(String(body), headers));
  const common = {
    actor: visitor.id,
    resource: { id: repository.id, type: 'Repository', name: 'widget', visibility: 'public' },
  };
  expect(eventsAt('/all', all)).toMatchObject([
    { type: 'follow.created', data: { actor: owner.id } },
    { type: 'follow.created', data: common },
    {
      type: 'ticket.opened',
      data: {
        ...common,
        ticket: { id: issue.id, number: 1, title: 'A <T>', html: '<p><em>Hm</em></p>', text: '*Hm*' },
      },
    },
    {
      type: 'comment.created',
      data: { ...common, ticket: { id: issue.id }, comment: { id: note.id, text: 'More', inReplyTo: issue.id } },
    },
    {
      type: 'merge_request.opened',
      data: {
        ...common,
        ticket: { id: proposal.id, diff: proposal.attachment.mrDiff.href, target: { ref: 'refs/heads/main' } },
      },
    },
    { type: 'star.created', data: common },
  ]);
  expect([
    eventsAt('/stars', stars).length,
    receiver.attempts.some(({ path }) => path === '/other'),
    receiver.attempts.length > receiver.received.length,
  ]).toEqual([1, false, true]);

  const address = `${bellows.origin}/admin/v1/tenants/${bellows.host}/webhooks/${all.id}`;
  await expectStatus(204, address, { method: 'DELETE', token: String(bellows.env.BELLOWS_ADMIN_TOKEN) });
  await openIssue(visitor, repository);
  await bellows.idle();
  expect([eventsAt('/all', all).length, (await bellows.admin(`/tenants/${bellows.host}/webhooks`)).items]).toEqual([
    6,
    [{ id: stars.id, url: stars.url, events: ['star.created'] }],
  ]);
});

test("a deleted person's comments leave the events at once, and those that still wait are not sent", async () => {
  const [owner, leaver] = await Promise.all([bellows.addPerson('stayer'), bellows.addPerson('leaver')]);
  await bellows.admin(`/tenants/${bellows.host}/webhooks`, {
    url: `${receiver.origin}/comments`,
    events: 'comment.created',
  });
  const issue = await openIssue(owner, await owner.createRepository());
  await comment(leaver, issue, 'erasable and sent');
  await bellows.idle();
  await bellows.admin('/peers/pause', { origin: receiver.origin }, 200);
  await comment(leaver, issue, 'erasable and waiting');
  await comment(owner, issue, 'lasting');

  expect((await bellows.call('DELETE', `/tenants/${bellows.host}/people/leaver`)).status).toBe(204);
  expect(await bellows.tablesHolding('erasable')).toEqual([]);
  await bellows.admin('/peers/resume', { origin: receiver.origin }, 200);
  await bellows.idle();
  expect(
    receiver.received.filter(({ path }) => path === '/comments').map(({ activity }) => activity.data.comment.text),
  ).toEqual(['erasable and sent', 'lasting']);
});

test('a refused event has a history, can be replayed, and loses its dead letter with the text that it carried', async () => {
  // The shortest time to keep anything is also how often the pruning lane looks.
  const [instance, refuser] = await Promise.all([Instance.start({ BELLOWS_KEEP_CHUNKS: '500ms' }), Peer.start()]);
  const author = await instance.addPerson('author');
  await instance.admin(`/tenants/${instance.host}/webhooks`, { url: refuser.origin, events: 'ticket.opened' });
  const repository = await author.createRepository();
  refuser.answer = () => 400;
  await openIssue(author, repository, 'Stays');
  const doomed = await openIssue(author, repository, 'quince');
  await instance.idle();
  const letters = async () => (await instance.admin('/dead-letters')).items.map(({ activity }) => activity);
  const [kept, erased] = refuser.attempts.map(({ headers }) => headers['webhook-id']);
  expect(await letters()).toEqual([erased, kept]);
  expect((await instance.admin(`/activities?id=${kept}`)).events).toMatchObject([
    { stage: 'delivery', outcome: 'dead' },
  ]);

  await author.request({ type: 'Delete', object: doomed.id });
  await instance.idle();
  await instance.sql(`UPDATE erasure_pass SET started_at = '-infinity'`);
  await until('erasure', async () => (await letters()).length === 1);
  expect(await instance.tablesHolding('quince')).not.toContain('webhook_events');

  refuser.answer = () => 202;
  await instance.admin('/dead-letters/replay', { all: true }, 200);
  await instance.idle();
  expect(refuser.received.map(({ activity }) => [activity.id, activity.data.ticket.title])).toEqual([[kept, 'Stays']]);
});

import { Webhook } from 'standardwebhooks';
import {
  comment,
  formatPatches,
  newVersionOf,
  offer,
  openIssue,
  openMergeRequest,
  patchSet,
  startMergeRequest,
  startProject,
} from '../../e2e/support/forge.js';
import { expectStatus } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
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
    await register({
      url: `${receiver.origin}/all`,
      events: 'follow.created,ticket.opened,comment.created,merge_request.opened,star.created',
    }),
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

describe('a webhook that names no events', () => {
  let server: Instance, listener: Peer, author: Person;

  beforeAll(async () => {
    server = await Instance.start();
    [listener, author] = await Promise.all([Peer.start(), server.addPerson('author')]);
    await server.admin(`/tenants/${server.host}/webhooks`, { url: listener.origin });
  });

  /** The types and data of the events that `act` causes. */
  async function eventsOf(act: () => Promise<unknown>) {
    await server.idle();
    const before = listener.received.length;
    await act();
    await server.idle();
    return listener.received.slice(before).map(({ activity: { type, data } }) => [type, data]);
  }
  const asking = (activity: object) => eventsOf(() => author.request(activity));

  test("gets every step of an issue's and a comment's life", async () => {
    const issue = await openIssue(author, await author.createRepository());
    const note = await comment(author, issue, 'First');
    const ticket = { id: issue.id, number: 1 };
    expect([
      ...(await asking({ type: 'Edit', object: { id: issue.id, summary: 'Renamed' } })),
      ...(await asking({ type: 'Update', object: { id: note.id, source: { content: 'Second' } } })),
      ...(await asking({ type: 'Delete', object: note.id })),
      ...(await asking({ type: 'Resolve', object: issue.id })),
      ...(await asking({ type: 'Resolve', object: issue.id })),
      ...(await asking({ type: 'Undo', object: { type: 'Resolve', object: issue.id } })),
    ]).toMatchObject([
      ['ticket.edited', { actor: author.id, activity: expect.any(String), ticket: { ...ticket, title: 'Renamed' } }],
      ['comment.edited', { ticket, comment: { id: note.id, text: 'Second' } }],
      ['comment.deleted', { ticket, comment: { id: note.id } }],
      ['ticket.closed', { ticket: { ...ticket, state: 'closed' } }],
      ['ticket.reopened', { ticket: { ...ticket, state: 'open' } }],
    ]);
    expect(await asking({ type: 'Delete', object: issue.id })).toEqual([
      ['ticket.deleted', expect.objectContaining({ ticket })],
    ]);
  });

  test("and of a merge request's, with the pushes", async () => {
    const { ticket, push, head, first } = await startMergeRequest(author, author);
    let hash: string;
    const revised = await eventsOf(async () => {
      hash = await push({ 'b.txt': 'B\n' }, 'topic');
      await newVersionOf(ticket);
    });
    expect(revised).toMatchObject([
      ['repository.pushed', { actor: author.id, push: { branch: 'topic', before: head, after: hash, commits: 1 } }],
      ['merge_request.revised', { ticket: { id: ticket.id }, version: { hash, diff: expect.stringMatching(/diff$/) } }],
    ]);
    expect([
      ...(await asking({
        type: 'Offer',
        object: { type: 'Review', context: ticket.id, verdict: 'approve', source: 'Good' },
      })),
      ...(await asking({ type: 'Edit', object: { id: ticket.id, summary: 'Renamed' } })),
      ...(await asking({ type: 'Resolve', object: ticket.id })),
      ...(await asking({ type: 'Undo', object: { type: 'Resolve', object: ticket.id } })),
      // The branch and the merge request are recorded by different lanes.
      ...(await asking({ type: 'Apply', object: ticket.id })).sort(([left], [right]) => left.localeCompare(right)),
      ...(await asking({ type: 'Delete', object: ticket.id })),
    ]).toMatchObject([
      [
        'merge_request.reviewed',
        { review: { verdict: 'approve', isBinding: false, text: 'Good', version: revised[1][1].version.id } },
      ],
      ['merge_request.edited', { ticket: { title: 'Renamed' } }],
      ['merge_request.closed', {}],
      ['merge_request.reopened', {}],
      ['merge_request.merged', { ticket: { state: 'merged', mergedHash: hash } }],
      ['repository.pushed', { push: { branch: 'main', before: first, after: hash, commits: 2 } }],
      ['merge_request.deleted', { ticket: { id: ticket.id } }],
    ]);
  });

  test("and of a release's, whether a person or a tag makes it", async () => {
    const { repository, tree, first } = await startProject(author);
    const resource = { id: repository.id };
    let release;
    expect([
      ...(await eventsOf(
        async () => (release = await offer(author, repository, { type: 'Release', name: 'v1', source: '*New*' })),
      )),
      ...(await asking({ type: 'Edit', object: { id: release.id, isPreRelease: true } })),
      ...(await asking({ type: 'Delete', object: release.id })),
      ...(await eventsOf(() => tree.git('tag', '-m', 'Notes', 'v2').then(() => tree.git('push', 'origin', 'v2')))),
    ]).toMatchObject([
      [
        'release.published',
        { resource, release: { id: release.id, tag: 'v1', title: 'v1', text: '*New*', isPreRelease: false } },
      ],
      ['release.edited', { release: { isPreRelease: true } }],
      ['release.deleted', { release: { id: release.id } }],
      ['release.published', { resource, actor: author.id, release: { tag: 'v2', hash: first } }],
    ]);
  });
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

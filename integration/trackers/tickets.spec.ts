import { grantFor, invite, link, rejection, settled } from '../../e2e/support/access.js';
import { comment, openIssue } from '../../e2e/support/forge.js';
import { idOf, items, PUBLIC, read, statusOf } from '../../e2e/support/http.js';
import { Peer } from '../../e2e/support/peer.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, owner: Person, visitor: Person, helper: Person, peer: Peer;

beforeAll(async () => {
  [bellows, peer] = await Promise.all([Instance.start(), Peer.start()]);
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  [owner, visitor, helper] = await Promise.all([
    bellows.addPerson('owner'),
    bellows.addPerson('visitor', { host }),
    bellows.addPerson('helper', { host }),
  ]);
});

async function scene(properties = {}) {
  const repository = await owner.createRepository('widget', properties);
  return { repository, tracker: await read(repository.ticketsTrackedBy, owner.token) };
}

const numbersIn = async (collection: string) => (await items(collection)).map(({ number }) => number);

describe('trackers', () => {
  test('a repository comes with two, unless its Create says otherwise, and an Edit can add them', async () => {
    const { repository, tracker } = await scene();
    expect([tracker, await read(repository.sendPatchesTo)]).toMatchObject([
      { type: 'TicketTracker', tracksTicketsFor: repository.id },
      { type: 'PatchTracker', tracksPatchesFor: repository.id },
    ]);
    const bare = await owner.createRepository('bare', { ticketsTrackedBy: false, sendPatchesTo: null });
    expect([bare.ticketsTrackedBy, bare.sendPatchesTo]).toEqual([undefined, undefined]);
    const refusal = await visitor.submit({ type: 'Offer', target: bare.id, object: { type: 'Ticket', summary: 'Hm' } });
    expect([refusal.status, refusal.json.detail]).toEqual([422, expect.stringMatching(/has no TicketTracker/)]);
    await owner.request({ type: 'Edit', object: { id: bare.id, ticketsTrackedBy: true } });
    expect(await openIssue(visitor, bare)).toMatchObject({ number: 1, context: (await read(bare)).ticketsTrackedBy });
  });

  test('they follow their repository into privacy, the archive and deletion', async () => {
    const { repository, tracker } = await scene();
    const issue = await openIssue(visitor, tracker);
    const early = await comment(helper, issue, 'Early');
    await invite(owner, repository, helper, 'report');
    expect(await owner.ask({ type: 'Edit', object: { id: tracker.id, visibility: 'closed' } })).toMatchObject(
      rejection(/cannot be edited/),
    );

    await owner.request({ type: 'Edit', object: { id: repository.id, visibility: 'private' } });
    const addresses = [
      tracker.id,
      tracker.tickets,
      tracker.outbox,
      issue.id,
      issue.replies,
      issue.followers,
      repository.sendPatchesTo,
    ];
    const statuses = (token?: string) => Promise.all(addresses.map((address) => statusOf(address, token)));
    expect([await statuses(), await statuses(owner.token)]).toEqual([
      addresses.map(() => 404),
      addresses.map(() => 200),
    ]);
    const secret = await comment(owner, issue, 'The secret');
    await helper.receives('the comment', ({ object }) => object?.id === secret.id);
    const noted = await comment(helper, issue, 'Noted');
    expect([await statusOf(noted), JSON.stringify(await items(helper.document.outbox)).includes('Noted')]).toEqual([
      404,
      false,
    ]);
    expect([
      (await helper.submit({ type: 'Note', inReplyTo: issue.id, to: PUBLIC, content: 'Oops' })).status,
      (await helper.submit({ type: 'Edit', object: { id: early.id, content: 'Now secret' } })).status,
    ]).toEqual([403, 403]);
    expect((await helper.read(`${issue.replies}?page=first`)).orderedItems).toHaveLength(3);
    await expect(visitor.read(issue)).rejects.toThrow(/answered 422/);
    await settled([bellows]);
    expect([await statusOf(secret), JSON.stringify(await visitor.received()).includes('The secret')]).toEqual([
      404,
      false,
    ]);
    expect(await items(issue.followers, owner.token)).not.toContain(visitor.id);

    await owner.request({ type: 'Edit', object: { id: repository.id, isArchived: true } });
    expect(await owner.ask({ type: 'Resolve', object: issue.id })).toMatchObject(rejection(/archived/));
    await owner.request({ type: 'Delete', object: repository.id });
    expect(await statuses(owner.token)).toEqual(addresses.map(() => 404));
  });

  test('a closed repository takes tickets only from those with a Grant, also one that came through a team', async () => {
    const { repository, tracker } = await scene({ visibility: 'closed' });
    const ticket = { type: 'Offer', target: tracker.id, object: { type: 'Ticket', summary: 'May I?' } };
    expect(await visitor.ask(ticket)).toMatchObject(rejection(/role &quot;report&quot;/));
    const team = await visitor.create({ type: 'Team', name: 'Triage' });
    await link(owner, repository.teams, team, visitor, 'triage');
    await grantFor(visitor, repository);
    await visitor.request({ type: 'Resolve', object: (await visitor.request(ticket)).result });
    expect(await numbersIn(`${tracker.tickets}?state=closed`)).toEqual([1]);
  });
});

describe('issues', () => {
  test('they are numbered in each tracker, filtered by state, closed, reopened and deleted', async () => {
    const { repository, tracker } = await scene();
    const [first, second] = [await openIssue(visitor, tracker), await openIssue(owner, tracker)];
    const created = await helper.request({
      type: 'Create',
      object: { type: 'Ticket', context: tracker.id, summary: 'Third' },
    });
    expect(await visitor.ask({ type: 'Resolve', object: first.id })).toMatchObject(rejection(/triage/));
    const { object: resolve } = await owner.request({ type: 'Resolve', object: first.id });
    expect(await read(first)).toMatchObject({ isResolved: true, resolvedBy: owner.id });
    expect(
      await Promise.all(['', '?state=open', '?state=Closed'].map((query) => numbersIn(tracker.tickets + query))),
    ).toEqual([[3, 2, 1], [3, 2], [1]]);
    expect([
      (await read(`${tracker.tickets}?state=open`)).totalItems,
      await statusOf(`${tracker.tickets}?state=done`),
    ]).toEqual([2, 400]);

    await invite(owner, repository, helper, 'triage');
    await helper.request({ type: 'Undo', object: { type: 'Resolve', object: first.id } });
    expect(await read(first)).toEqual(first);
    await owner.request({ type: 'Resolve', object: first.id });
    await owner.request({ type: 'Undo', object: resolve });
    expect((await read(first)).isResolved).toBe(false);

    expect(await helper.ask({ type: 'Delete', object: second.id })).toMatchObject(rejection(/admin/));
    await owner.request({ type: 'Delete', object: created.result });
    expect([await statusOf(created.result), (await openIssue(owner, tracker)).number]).toEqual([410, 4]);
  });

  test('attachments are kept as links', async () => {
    const attachment = [
      { type: 'Image', name: 'Screen', url: 'https://files.example/a.png' },
      { type: 'Link', href: 'javascript:x()' },
    ];
    expect((await openIssue(visitor, (await scene()).tracker, 'See', { attachment })).attachment).toEqual([
      attachment[0],
      { type: 'Link' },
    ]);
  });

  test('an author closes their own by undoing its Offer', async () => {
    const { tracker } = await scene();
    const { object, result } = await visitor.request({
      type: 'Offer',
      target: tracker.id,
      object: { type: 'Ticket', summary: 'Oops' },
    });
    await visitor.request({ type: 'Undo', object });
    expect(await read(result)).toMatchObject({ isResolved: true, resolvedBy: visitor.id });
  });

  test('the author or a triager edits the text, and nobody else', async () => {
    const { tracker } = await scene();
    const issue = await openIssue(visitor, tracker, ' Vec<T> & co\n', {
      source: { content: '*Old*', mediaType: 'text/markdown' },
    });
    expect(issue).toMatchObject({ summary: 'Vec&lt;T&gt; &amp; co', content: '<p><em>Old</em></p>' });
    const edit = (person: Person, changes) => person.ask({ type: 'Edit', object: { id: issue.id, ...changes } });
    expect(await edit(helper, { summary: 'Mine' })).toMatchObject(rejection(/triage/));
    expect(await edit(visitor, { isResolved: true })).toMatchObject(rejection(/isResolved&quot; cannot be edited/));
    expect(await edit(visitor, { summary: ' ' })).toMatchObject(rejection(/must not be empty/));
    await edit(visitor, { ...issue, source: { content: '**New**' } });
    await edit(owner, { summary: 'Box<T>' });
    expect(await read(issue)).toMatchObject({ summary: 'Box&lt;T&gt;', content: '<p><strong>New</strong></p>' });
    await edit(owner, { content: '<p>By hand</p>' });
    expect([(await read(issue)).content, (await read(issue)).source]).toEqual(['<p>By hand</p>', undefined]);
  });

  test.each([
    [{ summary: undefined }, /summary&quot; must be text/],
    [{ id: 'https://forge.example/1' }, /must have no &quot;id/],
    [{ attributedTo: 'https://forge.example/someone' }, /attributedTo/],
    [{ content: 'x'.repeat(200_001) }, /at most 200000/],
    [{ attachment: { type: 'Offer' } }, /sendPatchesTo/],
  ])('a bad Offer is told why: case %#', async (properties, reason) => {
    const [{ tracker }, remote] = [await scene(), peer.addActor()];
    const sent = await remote.send(tracker, {
      type: 'Offer',
      target: tracker.id,
      object: { type: 'Ticket', summary: 'Hm', ...properties },
    });
    expect([await remote.answerTo(sent), await items(tracker.tickets)]).toMatchObject([rejection(reason), []]);
  });

  test('assigning oneself takes effect at once, anyone else when they agree, and a team when its triager does', async () => {
    const { tracker } = await scene();
    const issue = await openIssue(owner, tracker);
    const assignees = async () => (await items(issue.assignments)).map(({ object }) => object);
    const assign = (object: string) => ({ type: 'Assign', object, target: issue.id });
    expect(await visitor.ask(assign(visitor.id))).toMatchObject(rejection(/triage/));
    expect(await read((await owner.request(assign(owner.id))).result)).toMatchObject({
      subject: issue.id,
      relationship: 'assignedTo',
      object: owner.id,
    });

    const team = await helper.create({ type: 'Team', name: 'Menders' });
    for (const [assignee, answerer] of [
      [visitor, visitor],
      [team, helper],
    ]) {
      const { object: id, result } = await owner.request(assign(assignee.id));
      expect([result, await assignees()]).toEqual([undefined, expect.not.arrayContaining([assignee.id])]);
      await answerer.gets(id);
      await answerer.post({ type: 'Accept', object: id });
      await owner.receives('the assignment', (answer) => answer.object === id && answer.result);
    }
    expect(await assignees()).toEqual([team.id, visitor.id, owner.id]);

    expect(await visitor.ask({ type: 'Undo', object: assign(owner.id) })).toMatchObject(rejection(/triage/));
    await visitor.request({ type: 'Undo', object: assign(visitor.id) });
    await owner.request({ type: 'Undo', object: assign(team.id) });
    expect(await assignees()).toEqual([owner.id]);
  });

  test('dependencies work within a tracker and across servers, and make no cycle', async () => {
    const [{ tracker }, theirs] = [await scene(), await visitor.createRepository()];
    const [first, second, remote] = [
      await openIssue(owner, tracker),
      await openIssue(owner, tracker),
      await openIssue(visitor, theirs),
    ];
    const depend = (person: Person, subject, object) =>
      person.ask({ type: 'Offer', object: { type: 'TicketDependency', subject: subject.id, object: object.id } });
    expect(await depend(visitor, first, remote)).toMatchObject(rejection(/triage/));
    const [near, far] = [(await depend(owner, first, second)).result, (await depend(owner, first, remote)).result];
    expect([await depend(owner, second, first), await depend(owner, first, first)]).toMatchObject([
      rejection(/cycle/),
      rejection(/cycle/),
    ]);
    await settled([bellows]);
    expect(await items(first.dependencies)).toMatchObject([
      { id: far, object: remote.id },
      { id: near, object: second.id },
    ]);
    expect([await items(second.dependants), await items(remote.dependants)]).toEqual([[near], [far]]);
    for (const object of [near, far]) await owner.request({ type: 'Delete', object });
    await settled([bellows]);
    expect(
      await Promise.all([first.dependencies, second.dependants, remote.dependants].map((each) => items(each))),
    ).toEqual([[], [], []]);
  });

  test('one ticket can be followed and starred', async () => {
    const { tracker } = await scene();
    const [followed, other] = [await openIssue(owner, tracker), await openIssue(owner, tracker)];
    await visitor.follow(followed);
    await visitor.request({ type: 'Like', object: followed.id });
    expect((await read(followed.likes)).totalItems).toBe(1);
    const heard = [await comment(owner, followed, 'Heard'), await comment(owner, other, 'Not heard')];
    await settled([bellows]);
    for (const type of ['Follow', 'Like'])
      await visitor.request({ type: 'Undo', object: { type, object: followed.id } });
    heard.push(await comment(owner, followed, 'Not heard either'));
    await settled([bellows]);
    const ids = (await visitor.received()).map(({ object }) => idOf(object));
    expect([heard.map(({ id }) => ids.includes(id)), (await read(followed.likes)).totalItems]).toEqual([
      [true, false, false],
      0,
    ]);
  });
});

describe('comments', () => {
  test('only its author edits or deletes one, and followers hear of both', async () => {
    const { tracker } = await scene();
    const issue = await openIssue(helper, tracker);
    const note = await comment(visitor, issue, 'First');
    const remote = peer.addActor();
    expect(await remote.answerTo(await remote.send(tracker, { type: 'Delete', object: note.id }))).toMatchObject(
      rejection(/Only its author/),
    );
    await visitor.request({ type: 'Edit', object: { id: note.id, source: { content: '`Second`' } } });
    expect(await items(issue.replies)).toMatchObject([
      { content: '<p><code>Second</code></p>', updated: expect.any(String) },
    ]);
    await visitor.request({ type: 'Delete', object: note.id });
    expect(await items(issue.replies)).toMatchObject([{ id: note.id, type: 'Tombstone' }]);
    for (const kind of ['Update', 'Delete'])
      await helper.receives(kind, ({ type, object }) => type === kind && object.id === note.id);
  });

  test('a plain reply is a comment, wherever Mastodon sends it, unless it is a direct message', async () => {
    const { tracker } = await scene();
    const issue = await openIssue(owner, tracker);
    const note = await comment(visitor, issue, 'Anyone?');
    const user = peer.addActor();
    const toot = async (inbox: string, inReplyTo: string, to: string[], content: string) => {
      const create = peer.serve(user.composeNote(to, content, { inReplyTo, context: `${peer.origin}/contexts/1` }));
      await user.deliver(inbox, create);
      await settled([bellows]);
      return create.object;
    };
    const [here, there] = [`${bellows.origin}/inbox`, visitor.document.endpoints.sharedInbox];
    const direct = await toot(here, issue.id, [PUBLIC], 'To the ticket');
    await toot(here, direct.id, [PUBLIC], 'To my own');
    await toot(there, note.id, [PUBLIC, visitor.id], 'To a comment');
    await toot(here, direct.id, [owner.id], 'In private');
    await toot(there, note.id, [visitor.id], 'In private too');
    await user.deliver(here, user.compose({ type: 'Update', to: [PUBLIC], object: { ...direct, content: 'Edited' } }));
    await settled([bellows]);
    expect((await items(issue.replies)).map(({ content, context }) => [content, context])).toEqual(
      ['To a comment', 'To my own', 'Edited', '<p>Anyone?</p>'].map((content) => [content, issue.id]),
    );
    expect(await comment(owner, direct, 'Thanks')).toMatchObject({ context: issue.id });
  });

  test('HTML is sanitised wherever it is served, whoever wrote it', async () => {
    const [{ tracker }, remote] = [await scene(), peer.addActor()];
    await owner.follow(tracker);
    const content = '<p onclick="x()">Hi<script>x()</script><a href="javascript:x()">there</a></p>';
    const { result } = await remote.answerTo(
      await remote.send(tracker, {
        type: 'Offer',
        target: tracker.id,
        object: { type: 'Ticket', summary: 'Hi', content },
      }),
    );
    await remote.answerTo(
      await remote.deliver(
        tracker,
        remote.composeNote(tracker, content, { context: result, contentMap: { en: content } }),
      ),
    );
    await owner.gets(await remote.deliver(owner, remote.composeNote(owner, content, { summary: content })));
    const own = await owner.note(content, { to: PUBLIC });
    const served = JSON.stringify([
      await read(result),
      await items(`${result}/replies`),
      await owner.received(),
      own,
      await read(own.object),
    ]);
    expect([/onclick|<script|javascript:/.test(served), (await read(result)).content]).toEqual([
      false,
      '<p>Hi<a rel="nofollow noopener noreferrer">there</a></p>',
    ]);
  });
});

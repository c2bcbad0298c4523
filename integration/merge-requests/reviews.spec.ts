import { invite, rejection } from '../../e2e/support/access.js';
import { comment, newVersionOf, startMergeRequest } from '../../e2e/support/forge.js';
import { idOf, items, PUBLIC, read } from '../../e2e/support/http.js';
import type { Person } from '../../e2e/support/person.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, owner: Person, visitor: Person, reviewer: Person;

beforeAll(async () => {
  bellows = await Instance.start({ BELLOWS_SWEEP_INTERVAL: '500ms' });
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  [owner, visitor, reviewer] = await Promise.all([
    bellows.addPerson('owner'),
    bellows.addPerson('visitor', { host }),
    bellows.addPerson('reviewer', { host }),
  ]);
});

const apply = (object, properties = {}, person = owner) =>
  person.ask({ type: 'Apply', object: idOf(object), ...properties });

describe('reviews', () => {
  const review = (person: Person, ticket, verdict: string, properties = {}) =>
    person.ask({ type: 'Offer', object: { type: 'Review', context: ticket.id, verdict, ...properties } });
  const approvalsOf = (ticket) => items(ticket.attachment.individualApprovals);

  test('only binding approvals of the latest version count, and a request for changes must be settled', async () => {
    const { repository, patches, ticket, push } = await startMergeRequest(owner, visitor);
    await owner.request({ type: 'Edit', object: { id: patches.id, requiredApprovals: 1 } });
    expect(await review(reviewer, ticket, 'approve', { reviewIsBinding: true })).toMatchObject(rejection(/write/));
    await review(reviewer, ticket, 'approve');
    await invite(owner, repository, visitor, 'write');
    await review(visitor, ticket, 'approve');
    expect(await apply(ticket)).toMatchObject(rejection(/has 0 of 1/));

    await review(owner, ticket, 'approve');
    await review(owner, ticket, 'remark');
    expect((await read(ticket)).attachment).toMatchObject({ requiredApprovalsNeeded: 1, requiredApprovalsGiven: 1 });
    await push({ 'b.txt': 'Slipped in\n' }, 'topic');
    await newVersionOf(ticket);
    expect([
      await apply(ticket),
      await review(owner, ticket, 'approve', { object: ticket.attachment.object }),
    ]).toMatchObject([rejection(/has 0 of 1/), rejection(/stale/)]);

    expect(await review(owner, { id: ticket.attachment.object }, 'approve')).toMatchObject(rejection(/stale/));
    await invite(owner, repository, reviewer, 'write');
    await review(reviewer, ticket, 'approve');
    await owner.request({ type: 'Remove', object: reviewer.id, origin: repository.collaborators });
    expect(await apply(ticket)).toMatchObject(rejection(/has 0 of 1/));

    await invite(owner, repository, reviewer, 'write');
    await review(reviewer, ticket, 'revise');
    await review(owner, ticket, 'approve');
    expect(await apply(ticket)).toMatchObject(rejection(/has asked for changes/));
    const objection = (await approvalsOf(ticket)).find(({ attributedTo }) => attributedTo === reviewer.id);
    await visitor.request({ type: 'Undo', object: objection.id });
    expect([(await read(objection)).approvalStatus, (await apply(ticket)).type]).toEqual(['dismissed', 'Accept']);
  });

  test('threads quote code, take replies, are resolved and reopened, and go out of date', async () => {
    const { ticket, push } = await startMergeRequest(owner, visitor, { 'a.txt': 'A\n', 'b.txt': 'B\n' });
    const { object: note } = await reviewer.note('Why?', { to: PUBLIC });
    const thread = (cqFile: string, object, lines = {}) => ({
      type: 'ReviewThread',
      target: { type: 'CodeQuote', cqFile, ...lines },
      object,
    });
    expect(
      await review(reviewer, ticket, 'remark', { reviewThreads: [thread('a.txt', note.id, { cqLine: 0 })] }),
    ).toMatchObject(rejection(/cqLine/));
    expect(await review(reviewer, ticket, 'fine')).toMatchObject(rejection(/verdict&quot; must be one of/));
    const reviewThreads = [
      thread('a.txt', note.id, { cqLine: 1, cqSide: 'diffSideNew' }),
      thread('b.txt', { type: 'Note', source: { content: '*Hm*' } }),
    ];
    const { result } = await review(reviewer, ticket, 'remark', { reviewThreads, source: 'In all' });
    expect((await read(result)).attachment.content).toBe('<p>In all</p>');
    const threads = async () => items((await read(result)).reviewThreads);
    const [onB, onA] = await threads();
    expect([onA, onB]).toMatchObject([
      { object: note.id, target: { cqLine: 1 }, isResolved: false },
      { object: { content: '<p><em>Hm</em></p>' } },
    ]);

    const answer = await comment(visitor, onA, 'Because');
    await reviewer.receives('the answer', ({ object }) => object?.id === answer.id);
    expect([await items(onA.replies), await items(ticket.replies)]).toMatchObject([
      [{ id: answer.id, context: onA.id }],
      [],
    ]);
    expect(await comment(visitor, result, 'Thanks')).toMatchObject({ context: ticket.id });
    expect(await reviewer.ask({ type: 'Resolve', object: onA.id })).toMatchObject(rejection(/write/));
    for (const { id } of [onA, onB]) await owner.request({ type: 'Resolve', object: id });
    await owner.request({ type: 'Undo', object: { type: 'Resolve', object: onB.id } });
    await push({ 'a.txt': 'Better\n' }, 'topic');
    await newVersionOf(ticket);
    expect((await threads()).map(({ isResolved, target }) => [isResolved, target.cqOutdated])).toEqual([
      [false, false],
      [true, true],
    ]);
  });

  test('a review is requested, announced, dismissed and requested again', async () => {
    const { ticket } = await startMergeRequest(owner, visitor);
    const ask = (person: Person) =>
      person.ask({ type: 'Invite', object: reviewer.id, target: ticket.attachment.individualApprovals });
    expect(await ask(visitor)).toMatchObject(rejection(/triage/));
    const { result, object } = await ask(owner);
    await reviewer.gets(object);
    expect(await read(result)).toMatchObject({
      attributedTo: reviewer.id,
      approvalStatus: 'awaiting',
      reviewIsRequested: true,
    });
    await reviewer.request({ type: 'Announce', object: { type: 'Review', context: ticket.id } });
    expect((await read(result)).newReviewInProgress).toBe(true);
    await review(reviewer, ticket, 'revise');
    expect(await visitor.ask({ type: 'Undo', object: result })).toMatchObject(rejection(/write/));
    await owner.request({ type: 'Undo', object: result });
    await ask(owner);
    expect(await approvalsOf(ticket)).toMatchObject([
      { id: result, approvalStatus: 'dismissedAwaiting', newReviewInProgress: false },
    ]);
    expect((await items(reviewer.document.invitations, reviewer.token)).map(({ id }) => id)).not.toContain(object);
  });
});

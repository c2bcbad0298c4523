import {
  branchOf,
  comment,
  formatPatches,
  linkTracker,
  offer,
  openIssue,
  openMergeRequest,
  patchSet,
} from '../../support/forge.js';
import { WorkTree } from '../../support/git.js';
import { items } from '../../support/http.js';
import type { Accounts } from './accounts.js';
import type { Repositories } from './repositories.js';

export const MARKDOWN =
  'On *every* start, [see](https://example.org/?a=1&b=2) `a < b`:\n\n- größe 🙂\n- <b>as text</b>\n\n```c\nint x;\n```';

async function fillIssues({ owner, member, stranger, visitor }: Accounts, { widget, secret }: Repositories) {
  const issue = await openIssue(visitor, widget.issues, 'It <breaks> & "burns"', { source: { content: MARKDOWN } });
  const closed = await openIssue(stranger, widget.issues, 'In HTML', { content: '<p>A <i>draft</i></p>' });
  const deleted = await openIssue(stranger, widget.issues, 'Spam');
  const hidden = await openIssue(member, secret.issues, 'A hidden flaw', { source: { content: MARKDOWN } });

  const first = await comment(owner, issue, MARKDOWN);
  const [reply, regretted] = [await comment(visitor, first, 'A reply'), await comment(stranger, issue, 'Oops')];
  await visitor.post({ type: 'Edit', object: { id: reply.id, source: { content: 'A *better* reply' } } });
  await stranger.post({ type: 'Delete', object: regretted.id });
  const hiddenComment = await comment(owner, hidden, 'Between us');

  await owner.request({ type: 'Resolve', object: closed.id });
  await owner.request({ type: 'Delete', object: deleted.id });
  await owner.request({ type: 'Assign', object: owner.id, target: issue.id });
  await owner.request({ type: 'Offer', object: { type: 'TicketDependency', subject: issue.id, object: closed.id } });
  await member.follow(issue);
  await member.post({ type: 'Like', object: issue.id });
  return { issue, hidden, hiddenComment };
}

async function fillMergeRequests({ owner, visitor }: Accounts, { widget, fork }: Repositories) {
  const tree = await WorkTree.clone(visitor.remote(fork));
  await tree.commit('Mend\n\nAt length.', { 'mended.txt': 'Mended\n' });
  const merged = await openMergeRequest(visitor, widget.patches, {
    object: patchSet(await formatPatches(tree, widget.first)),
  });
  await owner.request({ type: 'Apply', object: merged.attachment.object });

  await tree.git('switch', '-c', 'greeting', widget.first);
  await tree.commit('Greet', { 'greeting.txt': 'Hello, wrold\n' });
  await tree.git('push', 'origin', 'greeting');
  const proposal = await openMergeRequest(visitor, widget.patches, { origin: branchOf(fork, 'greeting') });
  const thread = {
    type: 'ReviewThread',
    target: { type: 'CodeQuote', cqFile: 'greeting.txt', cqLine: 1 },
    object: { type: 'Note', source: { content: 'A *typo*' } },
  };
  await owner.request({
    type: 'Offer',
    object: { type: 'Review', context: proposal.id, verdict: 'revise', source: 'Nearly', reviewThreads: [thread] },
  });
  await owner.request({ type: 'Edit', object: { id: widget.patches.id, requiredApprovals: 1 } });
  return { proposal, forkTree: tree };
}

async function fillPlanning({ owner }: Accounts, { widget }: Repositories) {
  const [roadmap, workflow] = await Promise.all(
    ['Roadmap', 'Workflow'].map((type) => owner.create({ type, name: type })),
  );
  for (const provider of [roadmap, workflow]) await linkTracker(owner, provider, widget.issues, owner);
  const milestone = await offer(owner, roadmap, { type: 'Milestone', name: 'Soon', endTime: '2040-01-31' });
  const label = await offer(owner, workflow, { type: 'Field', name: 'bug', fieldType: 'fieldTypeClass' });
  const enumValues = { type: 'OrderedCollection', items: [{ name: 'Low' }, { name: 'High' }] };
  const levels = await offer(owner, workflow, { type: 'Enum', name: 'Levels', enumValues });
  const level = await offer(owner, workflow, {
    type: 'Field',
    name: 'Level',
    fieldType: 'fieldTypeEnum',
    instrument: levels.id,
  });
  const [low] = await items(levels.enumValues);
  return {
    ticketMilestone: milestone.id,
    customFields: [{ context: label.id }, { context: level.id, fieldValue: low.id }],
  };
}

/** Issues, merge requests, reviews, planning and releases. */
export async function fillTrackers(accounts: Accounts, repositories: Repositories) {
  const { owner } = accounts;
  const [issues, mergeRequests, plan] = await Promise.all([
    fillIssues(accounts, repositories),
    fillMergeRequests(accounts, repositories),
    fillPlanning(accounts, repositories),
  ]);
  await owner.request({ type: 'Edit', object: { id: issues.issue.id, ...plan } });
  const release = { type: 'Release', name: 'v2-rc', summary: 'Nearly', source: MARKDOWN, isPreRelease: true };
  await offer(owner, repositories.widget.repository, release);
  return { ...issues, ...mergeRequests };
}

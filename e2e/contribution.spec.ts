// On PostgreSQL's queues, as `npm start` runs, whatever the other tests use.
import { rejection, settled } from './support/access.js';
import { branchOf, comment, newVersionOf, offer, openIssue, openMergeRequest, startProject } from './support/forge.js';
import { WorkTree } from './support/git.js';
import { items, read, request } from './support/http.js';
import { Instance } from './support/instance.js';

test('someone with no account upstream reports, forks, is reviewed and merged, and a third server sees every step', async () => {
  const instances = await Promise.all([0, 1, 2].map(() => Instance.start({ REDIS_URL: undefined })));
  const [owner, visitor, follower] = await Promise.all(
    ['owner', 'visitor', 'follower'].map((name, n) => instances[n].addPerson(name)),
  );
  const { repository, patches } = await startProject(owner);
  await owner.request({ type: 'Edit', object: { id: patches.id, requiredApprovals: 1 } });
  await follower.follow(repository);

  const issue = await openIssue(visitor, repository, 'The greeting is curt');
  const question = await comment(owner, issue, 'Would you send a fix?');
  await visitor.receives('the question', ({ object }) => object?.id === question.id);
  const reply = await comment(visitor, question, 'Yes');
  expect(await items(issue.replies)).toMatchObject([
    { id: reply.id, inReplyTo: question.id, context: issue.id, content: '<p>Yes</p>' },
    { id: question.id, inReplyTo: issue.id },
  ]);

  const fork = await visitor.createRepository('widget', { origin: repository.id });
  const tree = await WorkTree.clone(visitor.remote(fork));
  tree.env = { GIT_AUTHOR_NAME: 'Visitor', GIT_AUTHOR_EMAIL: 'visitor@example.org' };
  const first = await tree.commit('Greet at length', { 'README.md': 'Hello, wrold\n' });
  await tree.git('push', 'origin', 'HEAD:refs/heads/greeting');
  const opened = await openMergeRequest(visitor, repository, { origin: branchOf(fork.cloneUri[0], 'greeting') });

  const review = (verdict: string, reviewThreads = []) =>
    offer(owner, patches, { type: 'Review', context: opened.id, verdict, reviewThreads });
  const quote = { type: 'CodeQuote', cqFile: 'README.md', cqLine: 1, cqSide: 'diffSideNew' };
  const objection = await review('revise', [
    { type: 'ReviewThread', target: quote, object: { type: 'Note', content: 'A typo' } },
  ]);
  await visitor.receives('the review', ({ result }) => result === objection.id);
  expect(await owner.ask({ type: 'Apply', object: opened.id })).toMatchObject(rejection(/has 0 of 1/));

  const second = await tree.commit('Spell it', { 'README.md': 'Hello, world\n' });
  await tree.git('push', 'origin', 'HEAD:refs/heads/greeting');
  const revised = await newVersionOf(opened);
  expect((await request(revised.attachment.mrDiff.href)).text).toContain('-Hello\n+Hello, world\n');
  await review('approve');
  await owner.request({ type: 'Apply', object: revised.attachment.object, target: branchOf(repository, 'main') });
  await owner.request({ type: 'Resolve', object: issue.id });

  const clone = await WorkTree.clone(repository.cloneUri[0]);
  expect(await clone.git('log', '-2', '--format=%H %an')).toBe(`${second} Visitor\n${first} Visitor`);
  expect(await read(opened)).toMatchObject({
    isResolved: true,
    isMerged: true,
    resolvedBy: owner.id,
    mergedHash: second,
  });

  await settled(instances);
  expect([await items(repository.forks), await items(fork.followers)]).toEqual([[fork.id], [visitor.id]]);
  const seen = (await follower.received()).reverse().filter(({ type }) => !['Accept', 'Grant'].includes(type));
  const stepsOf = (...types: string[]) =>
    seen
      .filter(({ type }) => types.includes(type))
      .map(({ type, object }) => [type, object.verdict ?? object.type].join(' ').trim());
  // Different senders' activities may overtake each other, so their order is not compared.
  expect(stepsOf('Offer', 'Create', 'Add', 'Apply', 'Resolve').sort()).toEqual([
    'Add',
    'Apply',
    'Create Note',
    'Create Note',
    'Offer Ticket',
    'Offer Ticket',
    'Offer approve',
    'Offer revise',
    'Resolve',
  ]);
  expect(seen.filter(({ type }) => type === 'Push')).toMatchObject([
    { hashAfter: second, attributedTo: owner.id, object: { totalItems: 2 } },
  ]);
});

import { WorkTree } from './git.js';
import { idOf, read } from './http.js';
import type { Person } from './person.js';
import { until } from './scratch.js';

/** A repository with its trackers, and a working copy with one commit on main. */
export async function startProject(
  owner: Person,
  properties = {},
  files: Record<string, string | Buffer> = { 'README.md': 'Hello\n' },
) {
  const [repository, tree] = await Promise.all([owner.createRepository('widget', properties), WorkTree.init()]);
  const first = await tree.commit('Start', files);
  await tree.git('remote', 'add', 'origin', owner.remote(repository));
  await tree.git('push', 'origin', 'main');
  const [issues, patches] = await Promise.all(
    [repository.ticketsTrackedBy, repository.sendPatchesTo].map((id) => id && read(id, owner.token)),
  );
  return { repository, issues, patches, tree, first };
}

/** Offers something, and returns the document that was made of it. */
export async function offer(person: Person, target, object: object) {
  return person.read((await person.request({ type: 'Offer', target: idOf(target), object })).result);
}

export const openIssue = (person: Person, tracker, summary = 'It breaks', properties = {}) =>
  offer(person, tracker, { type: 'Ticket', summary, ...properties });

export const branchOf = (repository, name: string) => ({
  type: 'Branch',
  context: idOf(repository),
  ref: `refs/heads/${name}`,
});

export const mergeRequest = (target, attachment: object, summary = 'Mend it') => ({
  type: 'Offer',
  target: idOf(target),
  object: { type: 'Ticket', summary, attachment: { type: 'Offer', ...attachment } },
});

export async function openMergeRequest(person: Person, target, attachment: object) {
  return person.read((await person.request(mergeRequest(target, attachment))).result);
}

/** Newest first, as a patch set lists them. */
export const patchSet = (...texts: string[]) => ({
  type: 'OrderedCollection',
  orderedItems: texts.map((content) => ({ type: 'Patch', mediaType: 'application/x-git-patch', content })),
});

export const formatPatches = async (tree: WorkTree, range: string) =>
  `${await tree.git('format-patch', '--stdout', range)}\n`;

/** Returns the Note once the tracker has listed it. */
export async function comment(person: Person, inReplyTo, text: string) {
  const create = await person.post({
    type: 'Note',
    inReplyTo: idOf(inReplyTo),
    source: { content: text, mediaType: 'text/markdown' },
  });
  const answer = await person.answerTo(create);
  if (answer.type === 'Reject') throw new Error(`Rejected: ${answer.summary}`);
  return create.object;
}

/** Waits until a document passes a check, and returns it. */
export const eventually = (document, token: string | undefined, passes: (document) => unknown) =>
  until(`${idOf(document)} to pass ${passes}`, async () => {
    const current = await read(document, token);
    return passes(current) && current;
  });

export const newVersionOf = (ticket, token?: string) =>
  eventually(ticket, token, ({ attachment }) => attachment.object !== ticket.attachment.object);

export const tipOf = async (tree: WorkTree, branch = 'main') =>
  (await tree.git('ls-remote', 'origin', `refs/heads/${branch}`)).split('\t')[0];

/** Links a tracker to a repository, roadmap or workflow. */
export async function linkTracker(admin: Person, provider, tracker, trackerAdmin: Person, instrument = 'visit') {
  const { object: id } = await admin.request({
    type: 'Invite',
    object: tracker.id,
    target: provider.collaborators,
    instrument,
  });
  if (trackerAdmin !== admin) await trackerAdmin.gets(id);
  await trackerAdmin.request({ type: 'Accept', object: id });
  await eventually(tracker, trackerAdmin.token, (document) => Object.values(document).includes(provider.id));
}

/** A project with a merge request from a branch of its own, and main left checked out. */
export async function startMergeRequest(owner: Person, author: Person, files = { 'a.txt': 'Theirs\n' }) {
  const project = await startProject(owner);
  const { tree, repository } = project;
  await tree.git('checkout', '-b', 'topic');
  const head = await tree.commit('Change', files);
  await tree.git('push', 'origin', 'topic');
  await tree.git('checkout', 'main');
  const push = async (changes: Record<string, string>, branch = 'main') => {
    await tree.git('checkout', branch);
    const hash = await tree.commit('More', changes);
    await tree.git('push', 'origin', branch);
    return hash;
  };
  return {
    ...project,
    head,
    push,
    ticket: await openMergeRequest(author, repository, { origin: branchOf(repository, 'topic') }),
  };
}

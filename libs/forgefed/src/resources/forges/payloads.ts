import { z } from 'zod';
import { dateOf, isUri, type JsonObject, originOf } from '#activitystreams';
import { parseFields, printable } from '#platform';
import { isBranch, isBranchName, isHash, isTag, MAX_REF_BYTES, type Signoff, splitMessage, TAGS } from '#vcs';
import { commitCollection } from '../repositories/commit-document.js';
import type { ForgeEvent, ReportedCommit, ReportedRelease } from '../repositories/forge-event.js';

const text = z
  .string()
  .nullish()
  .transform((value) => value ?? undefined);
const address = text.transform((value) => (value && originOf(value) && isUri(value) ? value : undefined));
const hash = z.string().refine(isHash, 'must be the hash of a commit');
const tip = hash.transform((value) => (/^0+$/.test(value) ? null : value));
const refName = z
  .string()
  .refine((ref) => /^refs\/./.test(ref) && isBranchName(`refs/heads/${ref}`), 'must be a ref such as refs/heads/main');
const tagName = z.string().refine((name) => isBranchName(`refs/heads/${name}`), 'must be the name of a tag');
const person = z.object({ name: text, email: text }).nullish();
const count = z.int().min(0).nullish();

const COMMIT = z.object({ id: hash, message: text, timestamp: text, url: address, author: person, committer: person });
const PUSH = z.object({ ref: refName, before: tip, after: tip, commits: z.array(COMMIT).nullish() });

/** The repository that a payload is about. GitLab calls a level below 20 internal or private. */
export const SUBJECT = z
  .object({
    repository: z
      .object({
        html_url: text,
        private: z.boolean().nullish(),
        internal: z.boolean().nullish(),
        owner: z.object({ visibility: text }).nullish(),
      })
      .nullish(),
    project: z.object({ web_url: text, visibility_level: z.number().nullish() }).nullish(),
  })
  .transform(({ repository, project }) => ({
    url: project?.web_url ?? repository?.html_url,
    isPrivate:
      repository?.private === true ||
      repository?.internal === true ||
      (repository?.owner?.visibility ?? 'public') !== 'public' ||
      (project?.visibility_level ?? 20) < 20,
  }));

const sender = z.object({ login: text, html_url: address }).nullish();

const GITHUB_PUSH = PUSH.extend({
  sender,
  total_commits: count,
  head_commit: z.object({ id: text }).nullish(),
  tag_message: text,
});
const GITHUB_RELEASE = z.object({
  action: z.string(),
  sender,
  release: z.object({
    tag_name: z.string(),
    name: text,
    body: text,
    html_url: address,
    draft: z.boolean().nullish(),
    prerelease: z.boolean().nullish(),
    author: sender,
  }),
});
const GITLAB_PUSH = PUSH.extend({
  total_commits_count: count,
  checkout_sha: text,
  message: text,
  user_username: text,
  project: z.object({ web_url: address }).nullish(),
});
const GITLAB_RELEASE = z.object({
  action: z.string(),
  tag: tagName,
  name: text,
  description: text,
  url: address,
  commit: z.object({ id: hash }).nullish(),
});

type Reading = DistributiveOmit<ForgeEvent, 'isPrivate'>;
type DistributiveOmit<Union, Key extends PropertyKey> = Union extends unknown ? Omit<Union, Key> : never;

export type PayloadReader = (payload: JsonObject, maxCommits: number) => Reading;

/** GitHub's form, which Forgejo, Gitea and `bellows hook` keep to. */
export const githubPush: PayloadReader = (payload, maxCommits) => {
  const push = parseFields(GITHUB_PUSH, payload);
  const from = { sender: push.sender?.html_url, senderName: push.sender?.login };
  return {
    ...from,
    ...refEvent(push, push.total_commits, maxCommits, {
      hash: push.head_commit?.id,
      notes: push.tag_message,
      author: from.senderName,
    }),
  };
};

export const githubRelease: PayloadReader = (payload) => {
  const { action, release, sender } = parseFields(GITHUB_RELEASE, payload);
  // A draft may have no tag yet. One that was published and is a draft again must go.
  const isGone = action === 'deleted' || action === 'unpublished' || release.draft === true;
  if (!isGone) parseFields(z.object({ release: z.object({ tag_name: tagName }) }), payload);
  if (release.draft && !['unpublished', 'updated'].includes(action))
    return { kind: 'ignored', reason: 'The release is a draft.' };
  const { tag_name: tag, name: title, body: notes, html_url: url, prerelease, author } = release;
  return {
    kind: 'release',
    sender: (author ?? sender)?.html_url,
    isGone,
    release: {
      tag: printable(tag, MAX_REF_BYTES),
      title,
      notes,
      url,
      isPreRelease: prerelease ?? false,
      author: (author ?? sender)?.login,
    },
  };
};

export const gitlabPush: PayloadReader = (payload, maxCommits) => {
  const push = parseFields(GITLAB_PUSH, payload);
  const { user_username: senderName, project } = push;
  const sender = senderName && project?.web_url && new URL(`/${encodeURIComponent(senderName)}`, project.web_url).href;
  return {
    sender,
    senderName,
    ...refEvent(push, push.total_commits_count, maxCommits, {
      hash: push.checkout_sha,
      notes: push.message,
      author: senderName,
    }),
  };
};

export const gitlabRelease: PayloadReader = (payload) => {
  const { action, tag, name: title, description: notes, url, commit } = parseFields(GITLAB_RELEASE, payload);
  return { kind: 'release', isGone: action === 'delete', release: { tag, title, notes, url, hash: commit?.id } };
};

function refEvent(
  push: z.output<typeof PUSH>,
  total: number | null | undefined,
  maxCommits: number,
  tag: Omit<ReportedRelease, 'tag'>,
): Reading {
  const { ref, before: hashBefore, after: hashAfter } = push;
  const update = { kind: 'ref', ref, hashBefore, hashAfter } as const;
  if (isTag(Buffer.from(ref))) {
    // An annotated tag is an object of its own, so its hash is not its commit's.
    const isAnnotated = hashAfter !== null && tag.hash !== undefined && tag.hash !== hashAfter;
    return { ...update, release: isAnnotated ? { ...tag, tag: ref.slice(TAGS.length) } : undefined };
  }
  if (!isBranch(Buffer.from(ref))) return { kind: 'ignored', reason: 'The ref is neither a branch nor a tag.' };
  // Forgejo lists the newest first, and the others last.
  const listed = push.commits ?? [];
  const commits = (listed[0]?.id === hashAfter ? listed : listed.toReversed()).slice(0, maxCommits).map(commitOf);
  return { ...update, commits: commitCollection(undefined, { commits, total: Math.max(total ?? 0, listed.length) }) };
}

function commitOf({ id, message = '', timestamp, url, author, committer }: z.output<typeof COMMIT>): ReportedCommit {
  const signoff = (who: typeof author): Signoff => ({
    name: who?.name ?? '',
    email: (who?.email ?? '').toWellFormed(),
    at: who ? dateOf(timestamp) : undefined,
  });
  return { hash: id, url, author: signoff(author), committer: signoff(committer), ...splitMessage(message) };
}

/** Forgejo and Gitea have an event of its own for a deleted ref. */
export const forgejoDelete: PayloadReader = (payload) => {
  const deletion = parseFields(
    z.object({ ref: tagName, ref_type: z.enum(['branch', 'tag'], 'must be branch or tag'), sender }),
    payload,
  );
  const ref = `refs/${deletion.ref_type === 'tag' ? 'tags' : 'heads'}/${deletion.ref.replace(/^refs\/(?:heads|tags)\//, '')}`;
  return { kind: 'ref', ref, hashBefore: null, hashAfter: null, sender: deletion.sender?.html_url };
};

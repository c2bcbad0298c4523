import { outputOf } from '../program.js';
import { VcsRefusal } from '../refusal.js';
import { decodeLeniently } from '../text.js';
import { askGit, runGit, startGit } from './program.js';
import { GitRepository } from './repository.js';

export interface Identity {
  readonly name: string;
  readonly email: string;
  readonly date?: string | undefined;
}

export interface NewCommit {
  readonly message: string;
  readonly author: Identity;
  readonly committer: Identity;
}

const MAX_NAMED_FILES = 50;

function signoffOf(role: string, { name, email, date }: Identity): Record<string, string | undefined> {
  const line = (text: string): string => text.replace(/\p{Cc}/gu, ' ').slice(0, 500);
  return {
    [`GIT_${role}_NAME`]: line(name),
    [`GIT_${role}_EMAIL`]: line(email),
    [`GIT_${role}_DATE`]: date && line(date),
  };
}

export function commitTree(
  { folder }: GitRepository,
  tree: string,
  parents: readonly string[],
  { message, author, committer }: NewCommit,
): Promise<string> {
  const env = { ...signoffOf('AUTHOR', author), ...signoffOf('COMMITTER', committer) };
  return askGit(
    folder,
    ['commit-tree', ...parents.flatMap((parent) => ['-p', parent]), tree],
    `${message.replaceAll('\0', '').trim()}\n`,
    { env },
  );
}

/** Undefined if they share no history. */
export async function mergeBase({ folder }: GitRepository, left: string, right: string): Promise<string | undefined> {
  return (await askGit(folder, ['merge-base', left, right], '', { answers: [1] })) || undefined;
}

export async function isAncestor(git: GitRepository, ancestor: string, descendant: string): Promise<boolean> {
  return (await mergeBase(git, ancestor, descendant)) === ancestor;
}

/** The commit that a branch at `tip` must move to, to hold `head`. It moves nothing, and rewrites no commit. */
export async function mergedTip(git: GitRepository, tip: string, head: string, commit: NewCommit): Promise<string> {
  if (await isAncestor(git, tip, head)) return head;
  const args = ['merge-tree', '--write-tree', '--name-only', '--no-messages', '-z', tip, head];
  const merging = startGit(git.folder, args);
  const [tree = '', ...files] = namesIn(await outputOf(merging, '', [1]));
  if (merging.child.exitCode === 0) return commitTree(git, tree, [tip, head], commit);
  const more = files.length > MAX_NAMED_FILES ? `, and ${files.length - MAX_NAMED_FILES} more` : '';
  throw new VcsRefusal(
    `It conflicts with the target branch in: ${files.slice(0, MAX_NAMED_FILES).join(', ') || 'its folders'}${more}.`,
  );
}

export async function changedFiles({ folder }: GitRepository, from: string, to: string): Promise<string[]> {
  return namesIn(await runGit(folder, ['diff-tree', '-r', '--name-only', '--no-renames', '-z', from, to]));
}

const namesIn = (output: Buffer): string[] =>
  output
    .toString('latin1')
    .split('\0')
    .filter(Boolean)
    .map((name) => decodeLeniently(Buffer.from(name, 'latin1')));

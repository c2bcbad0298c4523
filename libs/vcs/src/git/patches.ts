import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import {
  boundedOutputOf,
  OutOfMemory,
  ProgramFailure,
  type RunningProgram,
  TRANSFER_MS,
  withinTime,
} from '../program.js';
import { VcsRefusal } from '../refusal.js';
import { decodeLeniently } from '../text.js';
import { commitTree, type NewCommit } from './merge.js';
import { PatchBudget } from './patch-budget.js';
import { askGit, type GitOptions, startGit } from './program.js';
import { GitRepository } from './repository.js';

/** For all the patches of one version. Looking for the place of a hunk can take git any time. */
export const PATCHING_MS = 120_000;

/**
 * Makes a commit of each mail from `git format-patch`, on top of `base`. `fallback` describes a bare diff. Returns the last.
 * The work is done in a draft, so patches that are refused leave nothing in the repository.
 */
export async function commitPatches(
  git: GitRepository,
  base: string,
  texts: readonly string[],
  fallback: NewCommit,
  maxPatches: number,
): Promise<string> {
  // Counted here, because git would first write a file for each.
  if (texts.reduce((sum, text) => sum + countMails(asSaved(text)), 0) > maxPatches)
    throw new VcsRefusal(`A merge request can have at most ${maxPatches} patches.`);
  await using scratch = await fs.mkdtempDisposable(path.join(os.tmpdir(), 'bellows-patches-'));
  const draft = new GitRepository(path.join(scratch.path, 'draft.git'));
  await draft.create();
  await fs.writeFile(path.join(draft.folder, 'objects/info/alternates'), `${path.resolve(git.folder, 'objects')}\n`);
  return await withinTime(PATCHING_MS, async () => {
    const head = await commitMails(draft, scratch.path, base, texts, fallback);
    if (head === base) throw new VcsRefusal('The patches hold no diff. "git format-patch" writes what is needed.');
    await copyCommits(draft, git, base, head);
    return head;
  });
}

/** A mail starts at the top, and at each line that begins with "From " and has a time of day. */
function countMails(text: string): number {
  let count = 1;
  for (const [line] of text.trimStart().matchAll(/\nFrom [^\n]*/g)) if (/\d[^]\d\d:\d\d/.test(line)) count++;
  return count;
}

async function commitMails(
  git: GitRepository,
  scratch: string,
  base: string,
  texts: readonly string[],
  fallback: NewCommit,
): Promise<string> {
  const budget = new PatchBudget(git, texts);
  const options = {
    cwd: scratch,
    env: { GIT_INDEX_FILE: path.join(scratch, 'index') },
    config: { 'core.fsync': 'none' },
  };
  const run = (args: readonly string[], input?: string | Buffer, limits?: GitOptions['limits']): Promise<string> =>
    askGit(git.folder, args, input, { ...options, limits });
  const read = (name: string): Promise<Buffer> => fs.readFile(path.join(scratch, name));

  let [head, count] = [base, 0];
  await run(['read-tree', base]);
  try {
    for (const text of texts.map(asSaved)) {
      // A file that has CRLF throughout was saved on Windows. In any other, a CR belongs to the code.
      const keepsCr = /^[^\n]*\r\n/.test(text) ? [] : ['--keep-cr'];
      const mails = Number(await run(['mailsplit', '-b', '-d6', `-f${count}`, '-o.', ...keepsCr], text));
      for (let mail = 1; mail <= mails; mail++) {
        count++;
        const headers = await run(['mailinfo', '-b', 'message', 'patch'], await read(String(count).padStart(6, '0')));
        const header = (name: string): string | undefined => new RegExp(`^${name}: (.+)$`, 'm').exec(headers)?.[1];
        const patch = await read('patch');
        // A cover letter has no diff.
        if (!/^(?:diff |--- )/m.test(patch.toString('latin1'))) continue;
        await budget.chargeForPaths(patch);
        await run(['apply', '--cached', '--3way', '--whitespace=nowarn'], patch, { memoryBytes: budget.memoryBytes });
        const tree = await run(['write-tree']);
        await budget.chargeForFiles(head, tree);
        const [name, subject] = [header('Author'), header('Subject')];
        head = await commitTree(git, tree, [head], {
          message: subject ? `${subject}\n\n${(await read('message')).toString()}` : fallback.message,
          author: name ? { name, email: header('Email') ?? '', date: header('Date') } : fallback.author,
          committer: fallback.committer,
        });
      }
    }
  } catch (error) {
    if (error instanceof OutOfMemory) throw budget.refusal;
    throw error instanceof ProgramFailure
      ? new VcsRefusal(`Patch ${Math.max(count, 1)} does not apply. ${error.complaint}`)
      : error;
  }
  return head;
}

async function copyCommits(from: GitRepository, to: GitRepository, base: string, head: string): Promise<void> {
  const packing = startGit(from.folder, ['pack-objects', '--revs', '--local', '--quiet', '--stdout']);
  const indexing = startGit(to.folder, ['index-pack', '--stdin']);
  packing.child.stdin.end(`${head}\n^${base}\n`);
  packing.child.stdout.pipe(indexing.child.stdin);
  indexing.child.stdout.resume();
  await Promise.all([packing.done, indexing.done]).finally(() => packing.child.stdout.destroy());
}

/** Without a byte-order mark, and with the last line break that a shell or an editor may have dropped. */
export const asSaved = (text: string): string => text.replace(/^\uFEFF/, '') + (text.endsWith('\n') ? '' : '\n');

/** One commit as a mail that `git am` takes. Undefined if that is too large. */
export async function formatPatch(
  { folder }: GitRepository,
  hash: string,
  maxBytes: number,
): Promise<string | undefined> {
  const mail = await boundedOutputOf(
    startGit(folder, ['format-patch', '--stdout', '--no-signature', '--always', '-1', hash]),
    maxBytes,
  );
  return mail && decodeLeniently(mail);
}

export function startDiff({ folder }: GitRepository, from: string, to: string): RunningProgram {
  return startGit(folder, ['diff-tree', '--patch', '--find-renames', '--binary', from, to], {
    limits: { timeMs: TRANSFER_MS },
  });
}

import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { boundedOutputOf, ProgramFailure, type RunningProgram } from '../program.js';
import { VcsRefusal } from '../refusal.js';
import { decodeLeniently } from '../text.js';
import { commitTree, type NewCommit } from './merge.js';
import { askGit, startGit } from './program.js';
import { GitRepository } from './repository.js';

/** Makes a commit of each mail from `git format-patch`, on top of `base`. `fallback` describes a bare diff. Returns the last. */
export async function commitPatches(
  git: GitRepository,
  base: string,
  texts: readonly string[],
  fallback: NewCommit,
  maxPatches: number,
): Promise<string> {
  await using scratch = await fs.mkdtempDisposable(path.join(os.tmpdir(), 'bellows-patches-'));
  const options = { cwd: scratch.path, env: { GIT_INDEX_FILE: path.join(scratch.path, 'index') } };
  const run = (args: readonly string[], input?: string | Buffer): Promise<string> =>
    askGit(git.folder, args, input, options);
  const read = (name: string): Promise<Buffer> => fs.readFile(path.join(scratch.path, name));

  let [head, count] = [base, 0];
  await run(['read-tree', base]);
  try {
    for (const text of texts.map(asSaved)) {
      // A file that has CRLF throughout was saved on Windows. In any other, a CR belongs to the code.
      const keepsCr = /^[^\n]*\r\n/.test(text) ? [] : ['--keep-cr'];
      const mails = Number(await run(['mailsplit', '-b', '-d6', '-o.', ...keepsCr], text));
      if (count + mails > maxPatches) throw new VcsRefusal(`A merge request can have at most ${maxPatches} patches.`);
      for (let mail = 1; mail <= mails; mail++) {
        count++;
        const headers = await run(['mailinfo', '-b', 'message', 'patch'], await read(String(mail).padStart(6, '0')));
        const header = (name: string): string | undefined => new RegExp(`^${name}: (.+)$`, 'm').exec(headers)?.[1];
        const patch = await read('patch');
        // A cover letter has no diff.
        if (!/^(?:diff |--- )/m.test(patch.toString('latin1'))) continue;
        await run(['apply', '--cached', '--3way', '--whitespace=nowarn'], patch);
        const [name, subject] = [header('Author'), header('Subject')];
        head = await commitTree(git, await run(['write-tree']), [head], {
          message: subject ? `${subject}\n\n${(await read('message')).toString()}` : fallback.message,
          author: name ? { name, email: header('Email') ?? '', date: header('Date') } : fallback.author,
          committer: fallback.committer,
        });
      }
    }
  } catch (error) {
    throw error instanceof ProgramFailure
      ? new VcsRefusal(`Patch ${Math.max(count, 1)} does not apply. ${error.complaint}`)
      : error;
  }
  if (head === base) throw new VcsRefusal('The patches hold no diff. "git format-patch" writes what is needed.');
  return head;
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
  return startGit(folder, ['diff-tree', '--patch', '--find-renames', '--binary', from, to]);
}

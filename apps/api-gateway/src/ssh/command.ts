import { isUri, originOf } from '#activitystreams';
import { notFound, Problem } from '#platform';
import type { SessionProgram } from '#vcs';

export interface SshCommand {
  readonly program: SessionProgram;
  readonly slug: string;
  /** The Grant that a collaborator from another server appends to the address, in base64url. */
  readonly capability: string | undefined;
}

const COMMANDS: readonly (readonly [SessionProgram, RegExp])[] = [
  ['git-upload-pack', /^git[- ]upload-pack (\S+)$/],
  ['git-receive-pack', /^git[- ]receive-pack (\S+)$/],
  ['darcs-transfer-mode', /^darcs transfer-mode +--repodir[ =](\S+)$/],
  ['darcs-apply', /^darcs apply +--all +(?:--debug +)?--repodir[ =](\S+)$/],
];

const PATH = /^(['"]?)\/?([\da-f]{32})\/[\w.-]+(?:\/([\w-]+)=*)?\/*\1$/;

/** The line is matched, never run. Throws a Problem for anything but a clone or a push. */
export function parseCommand(line: string): SshCommand {
  const [program, pattern] = COMMANDS.find(([, form]) => form.test(line.trim())) ?? [];
  if (!program)
    throw new Problem(
      400,
      'unknown-command',
      'This server runs only git and Darcs clones and pushes. It has no shell.',
    );
  const [, , slug, encoded] = PATH.exec(pattern?.exec(line.trim())?.[1] ?? '') ?? [];
  if (slug === undefined) throw notFound();
  const capability = encoded && Buffer.from(encoded, 'base64url').toString();
  if (capability !== undefined && !(isUri(capability) && originOf(capability)))
    throw new Problem(
      400,
      'invalid-grant',
      "What follows the repository's address must be the id of your Grant, in base64url.",
    );
  return { program, slug, capability };
}

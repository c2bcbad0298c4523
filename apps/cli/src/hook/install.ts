import fs from 'node:fs/promises';
import path from 'node:path';
import { quotedWord } from '#client';
import { askGit, GitRepository, isThere, writeIfChanged } from '#vcs';
import { post } from './report.js';
import { type Connection, Spool } from './spool.js';

const MARK = '# Written by "bellows hook install".';

/** It only writes a file and starts a process that nobody waits for, so it can neither fail nor stall a push. */
const script = (command: readonly string[]): string => `#!/bin/sh
${MARK}
updates=$(cat)
if [ -d bellows/spool ]; then
  (
    umask 007
    file="bellows/spool/$(date +%s)-$$"
    { printf '%s\\n\\n' "$updates"; git for-each-ref --format='%(refname) %(objectname)' refs/heads; } >"$file" &&
      mv "$file" "$file.push"
    $(command -v setsid || command -v nohup) ${command.map(quotedWord).join(' ')} hook flush --patient "$PWD" </dev/null &
  ) >/dev/null 2>&1
fi
[ ! -x "$0.kept" ] || printf '%s\\n' "$updates" | "$0.kept" "$@"
`;

export async function openBare(folder: string): Promise<GitRepository> {
  for (const candidate of [folder, path.join(folder, '.git')]) {
    const git = new GitRepository(path.resolve(candidate));
    if (await git.exists()) return git;
  }
  throw new Error(`${folder} is not a git repository.`);
}

/** Returns the hook's file. `command` is how the hook starts this program. It can be run again, to change the address. */
export async function install(git: GitRepository, connection: Connection, command: readonly string[]): Promise<string> {
  await post(connection, 'ping', crypto.randomUUID(), {});
  const hooks = path.resolve(
    git.folder,
    await askGit(git.folder, ['rev-parse', '--git-path', 'hooks'], '', { cwd: git.folder, env: OWN_SETTINGS }),
  );
  const main = path.join(hooks, 'post-receive');
  const existing = await fs.readFile(main, 'utf8').catch(() => undefined);
  // Gitea and its like own the hook, and run whatever is in this folder.
  const isDispatcher = existing?.includes('.d') === true && (await isThere(`${main}.d`));
  const file = isDispatcher ? path.join(`${main}.d`, 'bellows') : main;
  if (existing !== undefined && !isDispatcher && !existing.includes(MARK)) {
    if (await isThere(`${main}.kept`))
      throw new Error(`${main}.kept exists already. Merge it with ${main}, and try again.`);
    await fs.link(main, `${main}.kept`);
  }
  await new Spool(git.folder).create(connection);
  await writeIfChanged(file, script(command), 0o755);
  return file;
}

/** The server's own settings count here: they may move the hooks elsewhere. */
const OWN_SETTINGS = { GIT_CONFIG_NOSYSTEM: undefined, GIT_CONFIG_GLOBAL: undefined, HOME: process.env.HOME };

import type { Command } from 'commander';
import { ClientError, Unanswered } from '#client';
import { ACCESS } from './access.js';
import { define, defineGroup } from './command.js';
import { answerGit, LOGIN, LOGOUT, SETUP_GIT } from './login.js';
import { MERGE_REQUEST } from './merge-requests.js';
import { groupCommands, RELEASE_COMMANDS, REPO } from './resources.js';
import { FOLLOW, INBOX, SEARCH, SSH_KEY } from './social.js';
import { ISSUE } from './tickets.js';

export function addClientCommands(program: Command): void {
  program.commandsGroup('Working with a forge:');
  for (const definition of [LOGIN, LOGOUT, SETUP_GIT]) define(program, definition);
  defineGroup(program, 'repo', 'create, fork and list repositories', REPO);
  defineGroup(program, 'issue', 'open and discuss issues', ISSUE);
  defineGroup(program, 'mr', 'open, review and merge merge requests', MERGE_REQUEST);
  defineGroup(program, 'release', 'publish releases', RELEASE_COMMANDS);
  defineGroup(program, 'access', 'give, accept and take away roles', ACCESS);
  defineGroup(program, 'team', 'manage teams', groupCommands('Team'));
  defineGroup(program, 'project', 'manage projects', groupCommands('Project'));
  defineGroup(program, 'ssh-key', 'manage your SSH keys', SSH_KEY);
  for (const definition of [FOLLOW, INBOX, SEARCH]) define(program, definition);
  program.command('credential <operation>', { hidden: true }).action(answerGit);
}

export function exitCodeOf(error: unknown): number {
  if (error instanceof Unanswered) return 3;
  return error instanceof ClientError && error.status === 401 ? 4 : 1;
}

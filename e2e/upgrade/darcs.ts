import { spawnSync } from 'node:child_process';
import { Desk } from '../support/command.js';
import type { Person } from '../support/person.js';

export async function cloneDarcs(address: string, env = {}) {
  const desk = new Desk();
  Object.assign(desk.env, env);
  await desk.does(['darcs', 'clone', address, 'tree']);
  desk.cwd = desk.file('tree');
  return desk;
}

export async function pushDarcs(desk: Desk, name: string) {
  desk.file(`${name}.txt`, `${name}\n`);
  await desk.does(['darcs', 'record', '--all', '--look-for-adds', '--author', 'test@example.org', '--name', name]);
  await desk.does(['darcs', 'push', '--all']);
}

/** A repository with one patch, and its working copy. Undefined on a machine without `darcs`. */
export async function startDarcs(owner: Person, sshKey) {
  if (spawnSync('darcs', ['--version']).status !== 0) return undefined;
  const repository = await owner.createRepository('patchwork', { versionControlSystem: 'darcs' });
  const desk = await cloneDarcs(repository.cloneUri[1], { ...sshKey.env, SSH_PORT: repository.sshPort });
  await pushDarcs(desk, 'First');
  return { repository, desk };
}

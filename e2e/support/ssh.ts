import { execFile, execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { promisify } from 'node:util';
import type { Person } from './person.js';
import { scratchFolder } from './scratch.js';

/** A key pair from `ssh-keygen`, and how to make `ssh`, `git` and `darcs` use it and nothing else. */
export function newSshKey(type = 'ed25519', ...options: string[]) {
  const file = `${scratchFolder()}/key`;
  execFileSync('ssh-keygen', ['-q', '-t', type, ...options, '-N', '', '-C', 'someone@laptop', '-f', file]);
  const settings = [
    'IdentitiesOnly=yes',
    'IdentityAgent=none',
    'BatchMode=yes',
    'StrictHostKeyChecking=accept-new',
    `UserKnownHostsFile=${file}.hosts`,
    'LogLevel=ERROR',
  ];
  const args = ['-F', '/dev/null', ...settings.flatMap((setting) => ['-o', setting]), '-i', file];
  fs.writeFileSync(`${file}.sh`, `#!/bin/sh\nexec ssh ${args.join(' ')} "$@"\n`, { mode: 0o755 });
  return {
    file,
    line: fs.readFileSync(`${file}.pub`, 'utf8'),
    env: { GIT_SSH_COMMAND: `ssh ${args.join(' ')}`, DARCS_SSH: `${file}.sh`, DARCS_SCP: 'false', DARCS_SFTP: 'false' },
    run(address: string, port: string, command: string[], input = '') {
      const running = promisify(execFile)('ssh', [...args, '-T', '-p', port, address, ...command]);
      running.child.stdin!.on('error', () => undefined).end(input);
      return running;
    },
  };
}

export async function addSshKey(person: Person, key = newSshKey()) {
  const { object } = await person.post({ type: 'Create', object: { type: 'SshPublicKey', content: key.line } });
  return { ...key, id: object.id };
}

export const withGrant = (address: string, grant) => `${address}/${Buffer.from(grant.id).toString('base64url')}`;

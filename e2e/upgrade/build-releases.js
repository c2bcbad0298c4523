// Builds each released commit from git's history into .releases, unless it is there already.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { RELEASES } from './releases.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const git = (...args) => execFileSync('git', args, { cwd: ROOT, maxBuffer: 2 ** 30 });

function requireCommit(commit) {
  if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status === 0) return;
  throw new Error(
    `The released commit ${commit} is not in this folder's git history. In a shallow clone, run "git fetch --unshallow".`,
  );
}

function build({ commit, checkout }) {
  requireCommit(commit);
  const hasSameLock = git('show', `${commit}:package-lock.json`).equals(fs.readFileSync(`${ROOT}package-lock.json`));
  // A build that borrows today's dependencies is out of date once they change.
  const stamp = path.join(checkout, hasSameLock ? '.built-with-shared-modules' : '.built-with-own-modules');
  if (fs.existsSync(stamp)) return;

  console.log(`Building the release ${commit.slice(0, 7)}…`);
  const npm = (...args) => execFileSync('npm', args, { cwd: checkout, stdio: ['ignore', 'inherit', 'inherit'] });
  fs.rmSync(checkout, { recursive: true, force: true });
  fs.mkdirSync(checkout, { recursive: true });
  execFileSync('tar', ['-xf', '-'], { cwd: checkout, input: git('archive', commit) });
  if (hasSameLock) fs.symlinkSync('../../node_modules', path.join(checkout, 'node_modules'));
  else npm('ci', '--include=dev', '--loglevel=error');
  npm('run', '--silent', 'prepare');
  fs.writeFileSync(stamp, '');
}

try {
  RELEASES.forEach(build);
} catch (error) {
  console.error(`The releases could not be built. ${error.message}`);
  process.exitCode = 1;
}

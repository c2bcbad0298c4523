import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { buffer } from 'node:stream/consumers';

export interface GitOptions {
  readonly config?: Readonly<Record<string, string | number>>;
  readonly env?: Readonly<Record<string, string | undefined>>;
}

/** Nothing else is inherited: neither the operator's own git settings nor the service's secrets. */
const ENVIRONMENT = {
  LC_ALL: 'C',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_NO_REPLACE_OBJECTS: '1',
};

export interface GitProcess {
  readonly child: ChildProcessWithoutNullStreams;
  /** Rejects with git's own words unless it succeeds. */
  readonly done: Promise<void>;
}

export function startGit(gitDir: string, args: readonly string[], { config = {}, env }: GitOptions = {}): GitProcess {
  const settings = Object.entries(config).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const child = spawn('git', [`--git-dir=${gitDir}`, ...settings, ...args], {
    env: { PATH: process.env.PATH, ...ENVIRONMENT, ...env },
  });
  let errors = '';
  child.stderr.on('data', (chunk: Buffer) => (errors = (errors + chunk.toString()).slice(-2000)));
  // Git may end without reading all of its input; the exit status tells the story.
  child.stdin.on('error', () => undefined);
  const done = new Promise<void>((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code) =>
      code === 0 ? resolve() : reject(new Error(`git ${args[0] ?? ''} failed: ${errors.trim()}`)),
    );
  });
  done.catch(() => undefined);
  return { child, done };
}

/** Outside data goes in as `input` where git allows it, so that it can never be taken for an option. */
export async function runGit(gitDir: string, args: readonly string[], input = ''): Promise<Buffer> {
  const { child, done } = startGit(gitDir, args);
  child.stdin.end(input);
  const [output] = await Promise.all([buffer(child.stdout), done]);
  return output;
}

import { outputOf, type ProgramOptions, type RunningProgram, startProgram } from '../program.js';

export interface GitOptions extends ProgramOptions {
  readonly config?: Readonly<Record<string, string | number>>;
  readonly answers?: readonly number[];
}

const ENVIRONMENT = {
  LC_ALL: 'C',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_NO_REPLACE_OBJECTS: '1',
  GIT_TERMINAL_PROMPT: '0',
};

/** By itself git takes a thread for each core, maps whole packs, and keeps hundreds of megabytes of deltas. */
const FRUGAL = {
  'pack.threads': 1,
  'pack.windowMemory': '32m',
  'pack.deltaCacheSize': '16m',
  'core.deltaBaseCacheLimit': '32m',
  'core.packedGitWindowSize': '16m',
  'core.packedGitLimit': '128m',
};

/** Harmless flaws that old tools left in the history of many real repositories. */
const TOLERATED_FLAWS =
  `badDate badEmail badFilemode badName badTimezone missingEmail missingNameBeforeEmail missingSpaceBeforeDate
  missingSpaceBeforeEmail missingTaggerEntry zeroPaddedDate zeroPaddedFilemode`.split(/\s+/);

/** Settings that make git check every object that comes in by a push, or by a fetch. */
export const checkingObjects = (way: 'receive' | 'fetch'): Record<string, string> => ({
  [`${way}.fsckObjects`]: 'true',
  ...Object.fromEntries(TOLERATED_FLAWS.map((flaw) => [`${way}.fsck.${flaw}`, 'ignore'])),
});

export function startGit(
  gitDir: string,
  args: readonly string[],
  { config, env, cwd, signal, limits }: GitOptions = {},
): RunningProgram {
  const settings = Object.entries({
    'core.fsync': 'committed',
    'core.quotePath': 'false',
    'protocol.allow': 'never',
    ...FRUGAL,
    ...config,
  }).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const options = { env: { ...ENVIRONMENT, ...env }, cwd, signal, limits };
  return startProgram('git', [`--git-dir=${gitDir}`, ...settings, ...args], options, `git ${args[0] ?? ''}`);
}

/** Outside data goes in as `input` where git allows it, so that it can never be taken for an option. */
export function runGit(
  gitDir: string,
  args: readonly string[],
  input: string | Buffer = '',
  options: GitOptions = {},
): Promise<Buffer> {
  return outputOf(startGit(gitDir, args, options), input, options.answers);
}

/** For a command that prints one hash or name. */
export async function askGit(...call: Parameters<typeof runGit>): Promise<string> {
  return (await runGit(...call)).toString().trim();
}

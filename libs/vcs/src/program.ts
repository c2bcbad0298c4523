import { AsyncLocalStorage } from 'node:async_hooks';
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { VcsRefusal } from './refusal.js';

export const MIB = 1024 * 1024;

export interface ProgramLimits {
  readonly timeMs: number;
  /** What each of its processes may allocate. Only Linux enforces it. */
  readonly memoryBytes: number;
}

export interface ProgramOptions {
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly cwd?: string;
  readonly signal?: AbortSignal;
  readonly limits?: Partial<ProgramLimits>;
}

export interface RunningProgram {
  readonly child: ChildProcessWithoutNullStreams;
  /** Rejects with a ProgramFailure if it fails, with a VcsRefusal past a limit, or with the reason that it was stopped for. */
  readonly done: Promise<void>;
  /** Ends it, and whatever it started. */
  readonly stop: (reason: unknown) => void;
}

export class ProgramFailure extends Error {
  constructor(
    command: string,
    readonly status: number | null,
    /** The program's own last words. */
    readonly complaint: string,
  ) {
    super(`${command} failed: ${complaint}`);
  }
}

export class OutOfMemory extends VcsRefusal {}

const LIMITS: ProgramLimits = { timeMs: 300_000, memoryBytes: 1024 * MIB };
const MAX_OUTPUT_BYTES = 64 * MIB;

/** For a program that goes at the pace of a client. */
export const TRANSFER_MS = 6 * 3_600_000;

/** The memory for a program that reads or writes a pack of up to this size. */
export const memoryForPack = (bytes: number): number => Math.max(LIMITS.memoryBytes, 2 * bytes);

/** Time to remove its lock files, before it is killed. */
const GRACE_MS = 5000;

/** Node cannot set a child's limits, so a shell does. The one on processor time also holds if this process dies. */
const LIMITED = '{ ulimit -d "$1"; ulimit -t "$2"; } 2>/dev/null; shift 2; exec "$@"';
const OUT_OF_MEMORY = /^(?:fatal|error|darcs): .*(?:out of memory|cannot allocate memory|unable to commit)/im;

const scope = new AsyncLocalStorage<readonly AbortSignal[]>();

/** The signal stops every program that `work` starts. */
export function stoppedBy<Result>(signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
  return scope.run([...(scope.getStore() ?? []), signal], work);
}

/** One deadline for all the programs that `work` starts. */
export async function withinTime<Result>(timeMs: number, work: () => Promise<Result>): Promise<Result> {
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(new VcsRefusal(`It took longer than ${timeMs / 1000} s.`)), timeMs);
  return stoppedBy(deadline.signal, work).finally(() => clearTimeout(timer));
}

/** No argument is read by a shell, and only PATH is inherited: neither the operator's own settings nor the service's secrets. */
export function startProgram(
  file: string,
  args: readonly string[],
  { env, cwd, signal, limits }: ProgramOptions,
  name = file,
): RunningProgram {
  const { timeMs, memoryBytes } = { ...LIMITS, ...limits };
  const stopping = new AbortController();
  const stopped = AbortSignal.any([stopping.signal, ...(signal ? [signal] : []), ...(scope.getStore() ?? [])]);
  stopped.throwIfAborted();
  const allowance = [memoryBytes / 1024, timeMs / 1000 + 1].map((amount) => String(Math.ceil(amount)));
  // In a process group of its own, so that a signal reaches its children.
  const child = spawn('/bin/sh', ['-c', LIMITED, 'sh', ...allowance, file, ...args], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
    detached: true,
  });
  const overdue = (): void => stopping.abort(new VcsRefusal(`It took longer than ${timeMs / 1000} s.`, false));
  let timer = setTimeout(overdue, timeMs);
  const end = (): void => {
    signalGroup(child, 'SIGTERM');
    clearTimeout(timer);
    timer = setTimeout(() => signalGroup(child, 'SIGKILL'), GRACE_MS);
  };
  stopped.addEventListener('abort', end);

  let errors = '';
  child.stderr.on('data', (chunk: Buffer) => (errors = (errors + chunk.toString()).slice(-2000)));
  // It may end without reading all of its input; the exit status tells the story.
  child.stdin.on('error', () => undefined);
  const done = new Promise<number | null>((resolve, reject) => child.on('error', reject).on('close', resolve))
    .finally(() => {
      clearTimeout(timer);
      stopped.removeEventListener('abort', end);
    })
    .then((code) => {
      if (code === 0) return;
      stopped.throwIfAborted();
      if (OUT_OF_MEMORY.test(errors))
        throw new OutOfMemory(`It needs more than ${Math.round(memoryBytes / MIB)} MiB of memory.`);
      throw new ProgramFailure(name, code, errors.trim());
    });
  done.catch(() => undefined);
  return { child, done, stop: (reason) => stopping.abort(reason) };
}

function signalGroup({ pid }: ChildProcessWithoutNullStreams, signal: NodeJS.Signals): void {
  try {
    if (pid !== undefined) process.kill(-pid, signal);
  } catch {
    // It has ended by itself.
  }
}

/** `answers` are exit statuses that report a result rather than a failure. */
export async function outputOf(
  running: RunningProgram,
  input: string | Buffer = '',
  answers: readonly number[] = [],
): Promise<Buffer> {
  const output = await boundedOutputOf(running, MAX_OUTPUT_BYTES, input, answers);
  if (!output) throw new VcsRefusal(`It makes more than ${MAX_OUTPUT_BYTES / MIB} MiB of output.`);
  return output;
}

/** Undefined if there is more than that. */
export async function boundedOutputOf(
  { child, done, stop }: RunningProgram,
  maxBytes: number,
  input: string | Buffer = '',
  answers: readonly number[] = [],
): Promise<Buffer | undefined> {
  child.stdin.end(input);
  const chunks: Buffer[] = [];
  let size = 0;
  child.stdout.on('data', (chunk: Buffer) => {
    if ((size += chunk.length) > maxBytes) stop(new Error('It has said enough.'));
    else chunks.push(chunk);
  });
  await done.catch((error: unknown) => {
    if (size <= maxBytes && !(error instanceof ProgramFailure && answers.includes(error.status ?? NaN))) throw error;
  });
  return size > maxBytes ? undefined : Buffer.concat(chunks);
}

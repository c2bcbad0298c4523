import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { buffer } from 'node:stream/consumers';

export interface ProgramOptions {
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly cwd?: string;
  readonly signal?: AbortSignal;
}

export interface RunningProgram {
  readonly child: ChildProcessWithoutNullStreams;
  /** Rejects with a ProgramFailure unless it succeeds. */
  readonly done: Promise<void>;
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

/** No shell is involved, and only PATH is inherited: neither the operator's own settings nor the service's secrets. */
export function startProgram(
  file: string,
  args: readonly string[],
  { env, ...options }: ProgramOptions,
  name = file,
): RunningProgram {
  const child = spawn(file, args, { ...options, env: { PATH: process.env.PATH, ...env } });
  let errors = '';
  child.stderr.on('data', (chunk: Buffer) => (errors = (errors + chunk.toString()).slice(-2000)));
  // It may end without reading all of its input; the exit status tells the story.
  child.stdin.on('error', () => undefined);
  const done = new Promise<void>((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code) => (code === 0 ? resolve() : reject(new ProgramFailure(name, code, errors.trim()))));
  });
  done.catch(() => undefined);
  return { child, done };
}

/** `answers` are exit statuses that report a result rather than a failure. */
export async function outputOf(
  { child, done }: RunningProgram,
  input: string | Buffer = '',
  answers: readonly number[] = [],
): Promise<Buffer> {
  child.stdin.end(input);
  const ended = done.catch((error: unknown) => {
    if (!(error instanceof ProgramFailure && answers.includes(error.status ?? NaN))) throw error;
  });
  return (await Promise.all([buffer(child.stdout), ended]))[0];
}

/** Undefined if there is more than that. */
export async function boundedOutputOf({ child, done }: RunningProgram, maxBytes: number): Promise<Buffer | undefined> {
  child.stdin.end();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of child.stdout as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxBytes) return void child.kill();
    chunks.push(chunk);
  }
  await done;
  return Buffer.concat(chunks);
}

import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { atEnd, until } from './scratch.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export type Environment = Record<string, string | number | undefined>;

/** A program in a process group of its own, so that a signal also reaches what it started. */
export class Program {
  output = '';
  private child!: ChildProcess;
  private ended!: Promise<unknown>;

  constructor(
    private readonly command: string[],
    readonly env: Environment = {},
    private readonly options = {},
  ) {
    atEnd(() => this.stop('SIGKILL'));
  }

  get pid() {
    return this.child.pid!;
  }

  get isRunning() {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }

  /** The most that it has held resident. NaN once it has ended. Linux only. */
  peakMegabytes() {
    return Number(/VmHWM:\s+(\d+)/.exec(fs.readFileSync(`/proc/${this.pid}/status`, 'utf8'))?.[1]) / 1000;
  }

  start() {
    const [file, ...args] = this.command;
    const env = { PATH: process.env.PATH, ...this.env } as NodeJS.ProcessEnv;
    this.child = spawn(file, args, {
      cwd: ROOT,
      env,
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
      ...this.options,
    });
    this.ended = once(this.child, 'close');
    for (const stream of [this.child.stdout!, this.child.stderr!]) stream.on('data', (data) => (this.output += data));
    return this;
  }

  async ready(probe: () => unknown) {
    await until(`${this.command.join(' ')} to be ready`, () => {
      if (!this.isRunning) throw new Error(`${this.command.join(' ')} ended:\n${this.output}`);
      return probe();
    });
  }

  async exitCode() {
    await this.ended;
    return this.child.exitCode;
  }

  stop(signal: NodeJS.Signals = 'SIGTERM') {
    if (!this.child) return undefined;
    if (this.isRunning) process.kill(-this.pid, signal);
    return this.exitCode();
  }
}

export const bellows = (args: string[], env: Environment, checkout = ROOT) =>
  new Program([process.execPath, 'bin/bellows.js', ...args], env, { cwd: checkout });

/** Runs a program to its end. */
export async function runToEnd(command: string[], env: Environment = {}, options = {}) {
  const program = new Program(command, env, options).start();
  return { code: await program.exitCode(), output: program.output };
}

/** For a test that needs programs which not every machine has. `.ci/run` installs them. */
export const testWith = (...programs: string[]) =>
  programs.every((name) => spawnSync('sh', ['-c', 'command -v "$0"', name]).status === 0) ? test : test.skip;

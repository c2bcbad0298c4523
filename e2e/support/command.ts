import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import type { Person } from './person.js';
import { type Environment, ROOT } from './processes.js';
import { scratchFolder } from './scratch.js';

/** Someone's own computer: a home folder, the `bellows` command and git. */
export class Desk {
  readonly home = scratchFolder();
  cwd = this.home;
  readonly env: Environment = {
    PATH: process.env.PATH,
    HOME: this.home,
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_TERMINAL_PROMPT: '0',
    ...Object.fromEntries(
      ['AUTHOR', 'COMMITTER'].flatMap((role) => [
        [`GIT_${role}_NAME`, 'Test'],
        [`GIT_${role}_EMAIL`, 'test@example.org'],
      ]),
    ),
  };

  /** Signed in through the environment. */
  static of({ id, token }: Person) {
    const desk = new Desk();
    Object.assign(desk.env, { BELLOWS_URL: new URL(id).origin, BELLOWS_TOKEN: token });
    return desk;
  }

  file(name: string, content?: string | Buffer) {
    const file = path.join(this.cwd, name);
    if (content !== undefined) fs.writeFileSync(file, content);
    return file;
  }

  run([program, ...args]: string[], input: string | Buffer = '') {
    const command = program === 'bellows' ? [process.execPath, `${ROOT}bin/bellows.js`, ...args] : [program, ...args];
    return new Promise<{ code: number; stdout: string; stderr: string }>((resolve) => {
      const child = execFile(
        command[0],
        command.slice(1),
        { cwd: this.cwd, env: this.env as NodeJS.ProcessEnv },
        (_, stdout, stderr) => resolve({ code: child.exitCode!, stdout, stderr }),
      );
      child.stdin!.on('error', () => undefined).end(input);
    });
  }

  /** Returns what it printed, and throws if it failed. */
  async does(command: string[], input?: string | Buffer) {
    const { code, stdout, stderr } = await this.run(command, input);
    if (code !== 0) throw new Error(`${command.join(' ')} ended with ${code}: ${stderr}`);
    return stdout.trim();
  }

  bellows(...args: string[]) {
    return this.does(['bellows', ...args]);
  }

  git(...args: string[]) {
    return this.does(['git', ...args]);
  }

  async json(...args: string[]) {
    return JSON.parse(await this.bellows(...args, '--json'));
  }

  async fails(reason: string | RegExp, ...args: string[]) {
    expect(await this.run(['bellows', ...args])).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(reason),
    });
  }
}

import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { scratchFolder } from './scratch.js';

const IDENTITY = { NAME: 'Test', EMAIL: 'test@example.org' };
const ENV = {
  PATH: process.env.PATH,
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_TERMINAL_PROMPT: '0',
  ...Object.fromEntries(
    ['AUTHOR', 'COMMITTER'].flatMap((role) =>
      Object.entries(IDENTITY).map(([key, value]) => [`GIT_${role}_${key}`, value]),
    ),
  ),
};

/** A working copy, driven with the stock git client. */
export class WorkTree {
  readonly folder = scratchFolder();
  env: Record<string, string> = {};

  static async init(branch = 'main') {
    const tree = new WorkTree();
    await tree.git('init', '-b', branch);
    return tree;
  }

  static async clone(url: string, ...options: string[]) {
    const tree = new WorkTree();
    await tree.git('clone', ...options, url, '.');
    return tree;
  }

  git(...args: string[]) {
    return this.gitWithInput('', ...args);
  }

  async gitWithInput(input: string | Buffer, ...args: string[]) {
    const running = promisify(execFile)('git', args, {
      cwd: this.folder,
      env: { ...ENV, ...this.env },
      maxBuffer: 2 ** 28,
    });
    running.child.stdin!.on('error', () => undefined).end(input);
    return (await running).stdout.trim();
  }

  write(name: string, content: string | Buffer) {
    fs.mkdirSync(path.dirname(path.join(this.folder, name)), { recursive: true });
    fs.writeFileSync(path.join(this.folder, name), content);
  }

  read(name: string) {
    return fs.readFileSync(path.join(this.folder, name));
  }

  /** Returns the hash. */
  async commit(message: string, files: Record<string, string | Buffer> = {}) {
    for (const [name, content] of Object.entries(files)) this.write(name, content);
    await this.git('add', '--all');
    await this.gitWithInput(message, 'commit', '--allow-empty', '--file=-');
    return this.git('rev-parse', 'HEAD');
  }

  /** Writes a commit byte for byte on top of HEAD, as porcelain would not. */
  async rawCommit(message: Buffer, headers = '') {
    const [tree, parent] = (await this.git('rev-parse', 'HEAD^{tree}', 'HEAD')).split('\n');
    const who = 'Test <test@example.org> 1700000000 +0000';
    const head = `tree ${tree}\nparent ${parent}\nauthor ${who}\ncommitter ${who}\n${headers}\n`;
    const hash = await this.gitWithInput(
      Buffer.concat([Buffer.from(head), message]),
      'hash-object',
      '-t',
      'commit',
      '-w',
      '--stdin',
    );
    await this.git('update-ref', 'HEAD', hash);
    return hash;
  }
}

import fs from 'node:fs/promises';
import path from 'node:path';
import { type Commit, LOG_FORMAT, readCommits } from './commit.js';
import { writeHooks } from './hooks.js';
import { askGit, runGit, startGit } from './program.js';
import { isHash, refKey, type RefUpdate } from './refs.js';

const DEFAULT_BRANCHES = ['refs/heads/main', 'refs/heads/master'];

export interface CommitRange {
  /** Newest first. */
  readonly commits: readonly Commit[];
  readonly total: number;
}

/** A bare repository, worked through the git program. */
export class GitRepository {
  constructor(readonly gitDir: string) {}

  exists(): Promise<boolean> {
    return fs.access(path.join(this.gitDir, 'HEAD')).then(
      () => true,
      () => false,
    );
  }

  /** Built beside its place and moved there whole, so that it is safe to repeat and to interrupt. */
  async create(): Promise<void> {
    await fs.mkdir(path.dirname(this.gitDir), { recursive: true, mode: 0o700 });
    const draft = await fs.mkdtemp(`${this.gitDir}.new-`);
    try {
      await runGit(draft, ['init', '--quiet', '--bare', '--template=', '--initial-branch=main']);
      await writeHooks(draft);
      await fs.rename(draft, this.gitDir);
    } catch (error) {
      await fs.rm(draft, { recursive: true, force: true });
      if (!(await this.exists())) throw error;
    }
  }

  /** A git that was killed leaves its locks behind, and no ref that it held can move until they are gone. */
  async clearLocksFrom(before: Date): Promise<void> {
    const refs = await fs.readdir(path.join(this.gitDir, 'refs'), { recursive: true, encoding: 'utf8' });
    const locks = [
      'HEAD.lock',
      'packed-refs.lock',
      ...refs.filter((name) => name.endsWith('.lock')).map((name) => `refs/${name}`),
    ];
    for (const file of locks.map((name) => path.join(this.gitDir, name))) {
      const stats = await fs.stat(file).catch(() => undefined);
      if (stats && stats.mtime < before) await fs.rm(file, { force: true });
    }
  }

  remove(): Promise<void> {
    return fs.rm(this.gitDir, { recursive: true, force: true });
  }

  /** Tips by `refKey`. */
  branches(): Promise<Map<string, string>> {
    return this.refsUnder('refs/heads');
  }

  async refsUnder(prefix: string): Promise<Map<string, string>> {
    const output = await runGit(this.gitDir, ['for-each-ref', '--format=%(refname) %(objectname)', '--', prefix]);
    const lines = output.toString('latin1').split('\n').filter(Boolean);
    return new Map(lines.map((line) => line.split(' ') as [string, string]));
  }

  async tipOf(ref: string): Promise<string | undefined> {
    return (await this.refsUnder(ref)).get(refKey(Buffer.from(ref)));
  }

  defaultBranch(): Promise<string> {
    return askGit(this.gitDir, ['symbolic-ref', 'HEAD']);
  }

  /** For the server's own refs. `null` deletes one. */
  async setRef(ref: string, hash: string | null): Promise<void> {
    await runGit(this.gitDir, ['update-ref', '--stdin'], hash === null ? `delete ${ref}\n` : `update ${ref} ${hash}\n`);
  }

  /** All of them or, if any ref is not where its update expects it, none. */
  async moveRefs(updates: readonly RefUpdate[]): Promise<void> {
    const none = '0'.repeat(40);
    const commands = updates.map(
      ({ ref, hashBefore, hashAfter }) => `update ${refKey(ref)}\0${hashAfter ?? none}\0${hashBefore ?? none}\0`,
    );
    await runGit(this.gitDir, ['update-ref', '--stdin', '-z'], Buffer.from(commands.join(''), 'latin1'));
  }

  /** A clone checks nothing out while HEAD names a branch that was never pushed. */
  async repairHead(preferred?: string): Promise<void> {
    const file = path.join(this.gitDir, 'HEAD');
    const [head, branches] = await Promise.all([fs.readFile(file, 'latin1'), this.branches()]);
    const current = head.slice('ref: '.length, -1);
    const branch =
      [preferred ?? current, current, ...DEFAULT_BRANCHES].find((ref) => branches.has(ref)) ??
      branches.keys().next().value;
    if (branch === undefined || branch === current) return;
    // Written directly, because an argument cannot carry a name that is not UTF-8.
    const draft = `${file}.${crypto.randomUUID()}`;
    await fs.writeFile(draft, `ref: ${branch}\n`, 'latin1');
    await fs.rename(draft, file);
  }

  async commit(hash: string): Promise<Commit | undefined> {
    const commits = isHash(hash) ? await this.log([hash], 1) : [];
    // Given a tag's hash, git shows the commit behind it.
    return commits.find((commit) => commit.hash === hash);
  }

  /** The commits that `tip` reaches and none of `known` does. */
  async range(tip: string, known: Iterable<string>, limit: number): Promise<CommitRange> {
    const revisions = [tip, ...Array.from(known, (hash) => `^${hash}`)];
    const commits = await this.log(revisions, limit);
    if (commits.length < limit) return { commits, total: commits.length };
    const count = await runGit(
      this.gitDir,
      ['rev-list', '--count', '--ignore-missing', '--stdin'],
      `${revisions.join('\n')}\n`,
    );
    return { commits, total: Number(count.toString()) };
  }

  /** The commits that `head` adds to `tip`, without merges, which have no patch. */
  ownCommits(head: string, tip: string, limit: number): Promise<Commit[]> {
    return this.log([head, `^${tip}`], limit, ['--no-merges']);
  }

  private async log(revisions: readonly string[], limit: number, options: readonly string[] = []): Promise<Commit[]> {
    const args = [
      'log',
      ...LOG_FORMAT,
      ...options,
      '--date-order',
      `--max-count=${limit}`,
      '--ignore-missing',
      '--stdin',
    ];
    const { child, done } = startGit(this.gitDir, args);
    child.stdin.end(`${revisions.join('\n')}\n`);
    const [commits] = await Promise.all([readCommits(child.stdout), done]);
    return commits;
  }
}

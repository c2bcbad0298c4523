import fs from 'node:fs/promises';
import path from 'node:path';
import { type Commit, LOG_FORMAT, readCommits } from './commit.js';
import { writeHooks } from './hooks.js';
import { runGit, startGit } from './program.js';
import { isHash } from './refs.js';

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

  remove(): Promise<void> {
    return fs.rm(this.gitDir, { recursive: true, force: true });
  }

  /** Tips by `refKey`. */
  async branches(): Promise<Map<string, string>> {
    const output = await runGit(this.gitDir, ['for-each-ref', '--format=%(refname) %(objectname)', 'refs/heads']);
    const lines = output.toString('latin1').split('\n').filter(Boolean);
    return new Map(lines.map((line) => line.split(' ') as [string, string]));
  }

  /** A clone checks nothing out while HEAD names a branch that was never pushed. */
  async repairHead(): Promise<void> {
    const file = path.join(this.gitDir, 'HEAD');
    const [head, branches] = await Promise.all([fs.readFile(file, 'latin1'), this.branches()]);
    if (branches.has(head.slice('ref: '.length, -1))) return;
    const branch = DEFAULT_BRANCHES.find((ref) => branches.has(ref)) ?? branches.keys().next().value;
    if (branch === undefined) return;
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

  private async log(revisions: readonly string[], limit: number): Promise<Commit[]> {
    const args = ['log', ...LOG_FORMAT, '--date-order', `--max-count=${limit}`, '--ignore-missing', '--stdin'];
    const { child, done } = startGit(this.gitDir, args);
    child.stdin.end(`${revisions.join('\n')}\n`);
    const [commits] = await Promise.all([readCommits(child.stdout), done]);
    return commits;
  }
}

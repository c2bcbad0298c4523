import fs from 'node:fs/promises';
import path from 'node:path';
import { buildBeside, isThere, removeIfOlder } from '../files.js';
import { boundedOutputOf } from '../program.js';
import { decodeLeniently } from '../text.js';
import { type Commit, LOG_FORMAT, readCommits } from './commit.js';
import { writeHooks } from './hooks.js';
import { askGit, runGit, startGit } from './program.js';
import { isHash, refKey, type RefUpdate } from './refs.js';

const MAX_TAG_BYTES = 1024 * 1024;
const DEFAULT_BRANCHES = ['refs/heads/main', 'refs/heads/master'];

export interface CommitRange {
  /** Newest first. */
  readonly commits: readonly Commit[];
  readonly total: number;
}

/** A bare repository, worked through the git program. */
export class GitRepository {
  constructor(readonly folder: string) {}

  exists(): Promise<boolean> {
    return isThere(path.join(this.folder, 'HEAD'));
  }

  create(): Promise<void> {
    return buildBeside(this, async (draft) => {
      await runGit(draft, ['init', '--quiet', '--bare', '--template=', '--initial-branch=main']);
      await writeHooks(draft);
    });
  }

  writeHooks(): Promise<void> {
    return writeHooks(this.folder);
  }

  /** A git that was killed leaves its locks behind, and no ref that it held can move until they are gone. */
  async clearLocksFrom(before: Date): Promise<void> {
    const refs = await fs.readdir(path.join(this.folder, 'refs'), { recursive: true, encoding: 'utf8' });
    const locks = [
      'HEAD.lock',
      'packed-refs.lock',
      ...refs.filter((name) => name.endsWith('.lock')).map((name) => `refs/${name}`),
    ];
    await removeIfOlder(
      locks.map((name) => path.join(this.folder, name)),
      before,
    );
  }

  /** Tips by `refKey`. */
  branches(): Promise<Map<string, string>> {
    return this.refsUnder('refs/heads');
  }

  branchesAndTags(): Promise<Map<string, string>> {
    return this.refsUnder('refs/heads', 'refs/tags');
  }

  async refsUnder(...prefixes: readonly string[]): Promise<Map<string, string>> {
    const output = await runGit(this.folder, ['for-each-ref', '--format=%(refname) %(objectname)', '--', ...prefixes]);
    const lines = output.toString('latin1').split('\n').filter(Boolean);
    return new Map(lines.map((line) => line.split(' ') as [string, string]));
  }

  async tipOf(ref: string): Promise<string | undefined> {
    return (await this.refsUnder(ref)).get(refKey(Buffer.from(ref)));
  }

  defaultBranch(): Promise<string> {
    return askGit(this.folder, ['symbolic-ref', 'HEAD']);
  }

  /** For the server's own refs. `null` deletes one. */
  async setRef(ref: string, hash: string | null): Promise<void> {
    await runGit(this.folder, ['update-ref', '--stdin'], hash === null ? `delete ${ref}\n` : `update ${ref} ${hash}\n`);
  }

  /** All of them or, if any ref is not where its update expects it, none. */
  async moveRefs(updates: readonly RefUpdate[]): Promise<void> {
    const none = '0'.repeat(40);
    const commands = updates.map(
      ({ ref, hashBefore, hashAfter }) => `update ${refKey(ref)}\0${hashAfter ?? none}\0${hashBefore ?? none}\0`,
    );
    await runGit(this.folder, ['update-ref', '--stdin', '-z'], Buffer.from(commands.join(''), 'latin1'));
  }

  /** A clone checks nothing out while HEAD names a branch that was never pushed. */
  async repairHead(preferred?: string): Promise<void> {
    const file = path.join(this.folder, 'HEAD');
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

  /** Newest first. Without a ref, of the default branch. */
  async latestCommits(limit: number, ref?: string): Promise<Commit[]> {
    const tip = ref === undefined ? 'HEAD' : await this.tipOf(ref);
    return tip === undefined ? [] : this.log([tip], limit);
  }

  /** The first file at the top of the default branch whose name matches. Its bytes are undefined if they are too many. */
  async topFile(name: RegExp, maxBytes: number): Promise<{ name: string; bytes: Buffer | undefined } | undefined> {
    const tree = await runGit(this.folder, ['ls-tree', '-z', 'HEAD'], '', { answers: [0, 128] });
    const files = tree
      .toString()
      .split('\0')
      .map((entry) => /^100\d{3} blob (\w+)\t(.*)$/s.exec(entry) ?? []);
    const [, hash, found] = files.find(([, , each = '']) => name.test(each)) ?? [];
    return hash && found
      ? { name: found, bytes: await boundedOutputOf(startGit(this.folder, ['cat-file', 'blob', hash]), maxBytes) }
      : undefined;
  }

  /** What an annotated tag of a commit says, without its signature. Undefined for any other object. */
  async annotation(hash: string): Promise<{ hash: string; name: string; author: string; notes: string } | undefined> {
    const reading = startGit(this.folder, ['cat-file', 'tag', hash]);
    const tag = decodeLeniently((await boundedOutputOf(reading, MAX_TAG_BYTES).catch(() => undefined)) ?? Buffer.of());
    const [, commit, rest = ''] = /^object (\w+)\ntype commit\n(.*)$/s.exec(tag) ?? [];
    const notes = rest
      .slice(rest.indexOf('\n\n') + 2)
      .replace(/^-----BEGIN [A-Z ]*(?:SIGNATURE|MESSAGE)-----$.*/ms, '')
      .trim();
    return commit === undefined
      ? undefined
      : {
          hash: commit,
          name: /^tag (.*)/.exec(rest)?.[1] ?? '',
          author: /^tagger ([^<\n]*)/m.exec(rest)?.[1]?.trim() ?? '',
          notes,
        };
  }

  /** The commits that `tip` reaches and none of `known` does. */
  async range(tip: string, known: Iterable<string>, limit: number): Promise<CommitRange> {
    const revisions = [tip, ...Array.from(known, (hash) => `^${hash}`)];
    const commits = await this.log(revisions, limit);
    if (commits.length < limit) return { commits, total: commits.length };
    const count = await runGit(
      this.folder,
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
    const { child, done } = startGit(this.folder, args);
    child.stdin.end(`${revisions.join('\n')}\n`);
    const [commits] = await Promise.all([readCommits(child.stdout), done]);
    return commits;
  }
}

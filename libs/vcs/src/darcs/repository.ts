import fs from 'node:fs/promises';
import path from 'node:path';
import { buildBeside, isThere, removeIfOlder, writeIfChanged } from '../files.js';
import type { Commit } from '../git/commit.js';
import { type HookCall, hookCommand, hookEnvironment } from '../git/hooks.js';
import { roomFor } from '../git/patch-budget.js';
import { asSaved } from '../git/patches.js';
import { isHash } from '../git/refs.js';
import {
  boundedOutputOf,
  MIB,
  outputOf,
  ProgramFailure,
  type ProgramLimits,
  type RunningProgram,
  startProgram,
} from '../program.js';
import { VcsRefusal } from '../refusal.js';
import { readPatches } from './log.js';

export const DARCS_PATCH = 'application/x-darcs-patch';

/** What a client needs in order to clone or push. Nothing else under `_darcs` is served. */
const SERVED =
  /^(?:format|hashed_inventory|prefs\/(?:motd|prefs)|(?:inventories|patches|pristine\.hashed)\/[\da-f-]{64,75})$/;

const ENVIRONMENT = { LC_ALL: 'C.UTF-8', DARCS_DONT_ESCAPE_8BIT: '1', DARCS_DONT_COLOR: '1' };

/** A patch can set the command that `--test` would run, and a conflict would leave markers that nobody can resolve here. */
const APPLY = ['apply', '--all', '--no-test', '--dont-allow-conflicts'];

/** With a working tree, darcs 2.16 lets a patch write into `_darcs`, and so set a hook. */
const BARE = '--no-working-dir';

export function hasDarcs(): Promise<boolean> {
  return outputOf(startProgram('darcs', ['--version'], {})).then(
    () => true,
    () => false,
  );
}

/** A repository, worked through the darcs program. */
export class DarcsRepository {
  constructor(readonly folder: string) {}

  exists(): Promise<boolean> {
    return isThere(path.join(this.folder, '_darcs/format'));
  }

  create(): Promise<void> {
    return buildBeside(this, async (draft) => {
      const repository = new DarcsRepository(draft);
      await outputOf(repository.start(['init', BARE]));
      await repository.writeHooks();
    });
  }

  /** Like git's, it holds no address, path or secret. */
  writeHooks(): Promise<void> {
    const defaults = `apply posthook ${hookCommand('darcs-apply')} </dev/null\napply run-posthook\n`;
    return writeIfChanged(path.join(this.folder, '_darcs/prefs/defaults'), defaults, 0o644);
  }

  /** Darcs waits for a lock that a killed process left, and then gives up. */
  clearLocksFrom(before: Date): Promise<void> {
    return removeIfOlder([path.join(this.folder, '_darcs/lock')], before);
  }

  /** `name` is relative to `_darcs`. Undefined if it is missing, or not for clients. */
  async open(name: string): Promise<fs.FileHandle | undefined> {
    return SERVED.test(name) ? fs.open(path.join(this.folder, '_darcs', name)).catch(() => undefined) : undefined;
  }

  async count(): Promise<number> {
    return Number((await outputOf(this.start(['log', '--count']))).toString());
  }

  /** Newest first, after skipping that many. */
  async patches(skip: number, count: number): Promise<Commit[]> {
    return count > 0
      ? readPatches(await outputOf(this.start(['log', '--xml-output', `--index=${skip + 1}-${skip + count}`])))
      : [];
  }

  async latestCommits(limit: number): Promise<Commit[]> {
    return this.patches(0, Math.min(limit, await this.count()));
  }

  /** As a git repository's. */
  async topFile(name: RegExp, maxBytes: number): Promise<{ name: string; bytes: Buffer | undefined } | undefined> {
    const files = await outputOf(this.start(['show', 'files', '--no-pending', '--no-directories', '--null']));
    const found = files
      .toString()
      .split('\0')
      .map((file) => file.slice('./'.length))
      .find((each) => name.test(each));
    return found === undefined
      ? undefined
      : { name: found, bytes: await boundedOutputOf(this.start(['show', 'contents', `./${found}`]), maxBytes) };
  }

  async commit(hash: string): Promise<Commit | undefined> {
    return isHash(hash)
      ? readPatches(await outputOf(this.start(['log', '--xml-output', `--hash=${hash}`])))[0]
      : undefined;
  }

  /** Reads a bundle from its standard input. The posthook reports to `hookCall`. */
  startApply(hookCall?: HookCall, limits?: Partial<ProgramLimits>): RunningProgram {
    return this.start(APPLY, hookCall && hookEnvironment(hookCall), limits);
  }

  async apply(bundle: string | Buffer): Promise<void> {
    await outputOf(this.startApply(), bundle).catch((error: unknown) => {
      if (!(error instanceof ProgramFailure)) throw error;
      const files = /conflicts in the following files:\n(.*?)\nRefusing/s.exec(error.complaint)?.[1];
      throw new VcsRefusal(
        files === undefined
          ? `The bundle does not apply. ${error.complaint.replaceAll(this.folder, '.')}`
          : `It conflicts with the repository in: ${files.replace(/^\.\//gm, '').replaceAll('\n', ', ')}.`,
      );
    });
  }

  /** Applies bundles to a copy in `scratch`, and makes one bundle and one diff of what they add. */
  async rehearse(
    bundles: readonly string[],
    scratch: string,
  ): Promise<{ patches: Commit[]; bundle: Buffer; diff: Buffer }> {
    const copy = new DarcsRepository(path.join(scratch, 'copy'));
    await outputOf(this.start(['clone', '--quiet', '--no-cache', BARE, '.', copy.folder]));
    const before = await copy.count();
    for (const bundle of bundles)
      await copy.apply(asSaved(bundle).replace(/\r\n/g, /^[^\n]*\r\n/.test(bundle) ? '\n' : '\r\n'));
    const added = (await copy.count()) - before;
    if (added === 0) throw new VcsRefusal('It has no patches that the repository lacks.');
    const summary = await outputOf(copy.start(['log', '--summary', `--last=${added}`]));
    if (/\/_darcs(?:\/|\s)/i.test(summary.toString()))
      throw new VcsRefusal('It writes into "_darcs", which would harm whoever pulled it.');
    const room = roomFor(bundles);
    const diff = await boundedOutputOf(copy.start(['diff', '--unified', `--last=${added}`]), room);
    if (!diff)
      throw new VcsRefusal(
        `The patches make too much for their size: their diff may have ${Math.floor(room / MIB)} MiB.`,
      );
    const file = path.join(scratch, 'bundle');
    await outputOf(
      copy.start([
        'send',
        '--all',
        '--dont-edit-description',
        '--no-minimize',
        '--no-cache',
        '--output',
        file,
        this.folder,
      ]),
    );
    const bundle = Buffer.from((await fs.readFile(file, 'latin1')).replace(/^.*\n+/, ''), 'latin1');
    return { patches: await copy.patches(0, added), bundle, diff };
  }

  /** Where Bellows keeps a file of its own, out of clients' reach. */
  keptFile(name: string): string {
    return path.join(this.folder, '_darcs/bellows', name);
  }

  private start(
    args: readonly string[],
    env?: Record<string, string>,
    limits?: Partial<ProgramLimits>,
  ): RunningProgram {
    // A home of its own, so that it reads nobody's defaults and shares no cache with another repository.
    const home = path.join(this.folder, '_darcs/bellows');
    return startProgram(
      'darcs',
      args,
      { cwd: this.folder, env: { ...ENVIRONMENT, HOME: args[0] === 'init' ? '/dev/null' : home, ...env }, limits },
      `darcs ${args[0] ?? ''}`,
    );
  }
}

import { MIB } from '../program.js';
import { VcsRefusal } from '../refusal.js';
import { runGit } from './program.js';
import { GitRepository } from './repository.js';

/** A small patch to a large file writes all of that file again, so some room does not depend on the patches' size. */
const BASE_BYTES = 32 * MIB;
const GROWTH = 10;

/** How much these patches may make. */
export const roomFor = (texts: readonly string[]): number =>
  texts.reduce((room, text) => room + GROWTH * Buffer.byteLength(text), BASE_BYTES);

const MAX_ENTRIES = 10_000;
const MAX_PATH_BYTES = 4096;

const ADVICE = 'Offer a branch instead.';

/** What a set of patches may still write. A few bytes can copy a large file, or inflate to any size. */
export class PatchBudget {
  readonly maxBytes: number;
  private bytes = 0;
  private entries = 0;

  constructor(
    private readonly git: GitRepository,
    texts: readonly string[],
  ) {
    this.maxBytes = roomFor(texts);
  }

  /** Git works out every file of a patch in memory before it writes one, so this stops a patch of any shape early. */
  get memoryBytes(): number {
    return 64 * MIB + 3 * this.maxBytes;
  }

  get refusal(): VcsRefusal {
    return new VcsRefusal(
      `The patches make too much for their size: their files may hold ${Math.floor(this.maxBytes / MIB)} MiB in all. ${ADVICE}`,
    );
  }

  /** Before a patch is applied. Each file and each folder on the way to it becomes an object. */
  async chargeForPaths(patch: Buffer): Promise<void> {
    const listing = await runGit(this.git.folder, ['apply', '--numstat', '-z', '--whitespace=nowarn'], patch, {
      limits: { memoryBytes: this.memoryBytes },
    });
    const folders = new Set<string>();
    for (const [, file = ''] of listing.toString('latin1').matchAll(/[^\t]*\t[^\t]*\t([^\0]*)\0/gy)) {
      if (file.length > MAX_PATH_BYTES)
        throw new VcsRefusal(`A path in a patch may be at most ${MAX_PATH_BYTES} bytes long.`);
      this.entries++;
      for (let end = file.lastIndexOf('/'); end > 0; end = file.lastIndexOf('/', end - 1)) {
        if (folders.has(file.slice(0, end))) break;
        folders.add(file.slice(0, end));
        this.entries++;
      }
      if (this.entries > MAX_ENTRIES)
        throw new VcsRefusal(`The patches may change at most ${MAX_ENTRIES} files and folders in all. ${ADVICE}`);
    }
  }

  /** After a patch is applied. A file that only moves costs nothing. */
  async chargeForFiles(before: string, after: string): Promise<void> {
    const { folder } = this.git;
    const changes = await runGit(folder, ['diff-tree', '-r', '-M100%', '--diff-filter=AMT', before, after]);
    const blobs = changes
      .toString('latin1')
      .matchAll(/^:\d+ \d+ \w+ (\w+)/gm)
      .map(([, hash = '']) => `${hash}\n`);
    const sizes = await runGit(folder, ['cat-file', '--batch-check=%(objectsize)'], [...blobs].join(''));
    // A submodule's commit is "missing".
    for (const size of sizes.toString().split('\n')) this.bytes += Number(size) || 0;
    if (this.bytes > this.maxBytes) throw this.refusal;
  }
}

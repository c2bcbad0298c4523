import fs from 'node:fs/promises';
import path from 'node:path';
import { writeIfChanged } from '#vcs';

/** Where a connected repository reports to. */
export interface Connection {
  readonly url: string;
  readonly secret: string;
}

/** What Bellows keeps in a repository that it does not host: the address, and the pushes that are not yet reported. */
export class Spool {
  readonly folder: string;
  readonly pushes: string;
  private readonly settings: string;
  private readonly lock: string;

  constructor(gitDir: string) {
    this.folder = path.join(gitDir, 'bellows');
    this.pushes = path.join(this.folder, 'spool');
    this.settings = path.join(this.folder, 'connection.json');
    this.lock = path.join(this.folder, 'lock');
  }

  /** Whoever may write to the repository may write here, since the hook runs as them. Nobody else may read the secret. */
  async create(connection: Connection): Promise<void> {
    const { mode, uid, gid } = await fs.stat(path.dirname(this.folder));
    const isShared = (mode & 0o020) !== 0;
    await fs.mkdir(this.pushes, { recursive: true });
    for (const folder of [this.folder, this.pushes]) await fs.chmod(folder, isShared ? 0o2770 : 0o700);
    await writeIfChanged(this.settings, `${JSON.stringify(connection)}\n`, isShared ? 0o660 : 0o600);
    if (process.getuid?.() === 0)
      for (const file of [this.folder, this.pushes, this.settings]) await fs.chown(file, uid, gid);
  }

  async connection(): Promise<Connection> {
    const text = await fs.readFile(this.settings, 'utf8').catch(() => {
      throw new Error(`${path.dirname(this.folder)} is not connected. Run "bellows hook install" first.`);
    });
    return JSON.parse(text) as Connection;
  }

  /** Oldest first. */
  async waiting(): Promise<string[]> {
    const files = (await fs.readdir(this.pushes))
      .filter((name) => name.endsWith('.push'))
      .map((name) => path.join(this.pushes, name));
    const dated = await Promise.all(
      files.map(async (file) => ({ file, at: (await fs.stat(file).catch(() => undefined))?.mtimeMs ?? Infinity })),
    );
    return dated.sort((left, right) => left.at - right.at).map(({ file }) => file);
  }

  /** One process reports at a time, which keeps pushes in order. Undefined if another has the turn. */
  async exclusively<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    try {
      await fs.symlink(String(process.pid), this.lock);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      if (!(await this.isAbandoned())) return undefined;
      await fs.rm(this.lock, { force: true });
      return this.exclusively(work);
    }
    return work().finally(() => fs.rm(this.lock, { force: true }));
  }

  /** Its holder renews it with each report, so an old one is abandoned even if its process id has been given out again. */
  async renew(): Promise<void> {
    await fs.lutimes(this.lock, new Date(), new Date());
  }

  private async isAbandoned(): Promise<boolean> {
    try {
      process.kill(Number(await fs.readlink(this.lock)), 0);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EPERM') return true;
    }
    return Date.now() - ((await fs.lstat(this.lock).catch(() => undefined))?.mtimeMs ?? 0) > 300_000;
  }
}

import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { slugOf } from '#federation';
import { Log, notFound, Settings, unavailable } from '#platform';
import { GitRepository } from '#vcs';
import { Repositories } from '../repositories/repositories.js';

export interface HostedRepository {
  readonly id: number;
  readonly uri: string;
  readonly git: GitRepository;
}

/** The repositories on this hook service's disk. */
@Injectable()
export class Volume {
  readonly name: string;
  private readonly startedAt = new Date();
  /** Those that this process has put in order. */
  private readonly tidied = new LRUCache<number, true>({ max: 100_000 });

  constructor(
    private readonly repositories: Repositories,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {
    this.name = settings.env.BELLOWS_STORAGE_NAME;
  }

  /** A repository is made on disk at its first use. */
  async open(id: number): Promise<HostedRepository> {
    const record = await this.repositories.find(id);
    if (record?.storage !== this.name || record.isDiscarded) throw notFound();
    const git = this.gitOf(record.uri);
    if (!record.isInitialised) {
      await git.create();
      await this.repositories.markInitialised(id);
    } else if (!(await git.exists())) {
      // An empty one in its place would hide a lost or unmounted volume.
      this.log.error('A repository is missing from its volume; check BELLOWS_DATA_DIR', git.gitDir, {
        repository: record.uri,
      });
      throw unavailable('The storage of this repository');
    }
    if (!this.tidied.has(id)) await git.clearLocksFrom(this.startedAt);
    this.tidied.set(id, true);
    return { id, uri: record.uri, git };
  }

  /** Removes the files of a deleted repository. False if it is not deleted. */
  async purge(id: number): Promise<boolean> {
    const record = await this.repositories.find(id);
    if (!record?.isDiscarded) return false;
    await this.gitOf(record.uri).remove();
    await this.repositories.forget(id);
    return true;
  }

  discarded(): Promise<string[]> {
    return this.repositories.discardedOn(this.name);
  }

  private gitOf(uri: string): GitRepository {
    const slug = slugOf(uri);
    return new GitRepository(path.join(this.settings.dataDir, 'repositories', slug.slice(-2), `${slug}.git`));
  }
}

import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { slugOf } from '#federation';
import { Repositories, type RepositoryRecord } from '#forgefed/resources';
import { Log, notFound, Settings, unavailable } from '#platform';
import { DarcsRepository, GitRepository } from '#vcs';

interface Hosted {
  readonly id: number;
  readonly uri: string;
  readonly tenantId: number;
}

export type HostedGit = Hosted & { readonly git: GitRepository };
export type HostedDarcs = Hosted & { readonly darcs: DarcsRepository };
export type HostedRepository = HostedGit | HostedDarcs;

export function asGit(repository: HostedRepository): HostedGit {
  if ('git' in repository) return repository;
  throw notFound();
}

export function asDarcs(repository: HostedRepository): HostedDarcs {
  if ('darcs' in repository) return repository;
  throw notFound();
}

/** The repositories on this hook service's disk. */
@Injectable()
export class Volume implements OnApplicationShutdown {
  readonly name: string;
  private readonly startedAt = new Date();
  /** Those that this process has put in order. */
  private readonly tidied = new LRUCache<number, true>({ max: 100_000 });
  private isStopping = false;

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
    const files = this.filesOf(record);
    if (!record.isInitialised) {
      await files.create();
      await this.repositories.markInitialised(id);
    } else if (!(await files.exists())) {
      // An empty one in its place would hide a lost or unmounted volume.
      this.log.error('A repository is missing from its volume; check BELLOWS_DATA_DIR', files.folder, {
        repository: record.uri,
      });
      throw unavailable('The storage of this repository');
    }
    if (!this.tidied.has(id)) await Promise.all([files.clearLocksFrom(this.startedAt), files.writeHooks()]);
    this.tidied.set(id, true);
    return {
      id,
      uri: record.uri,
      tenantId: record.tenantId,
      ...(files instanceof GitRepository ? { git: files } : { darcs: files }),
    };
  }

  /** Opens each in turn, which repairs its hooks. One that is pushed to before its turn is repaired then. */
  async tidyAll(): Promise<void> {
    for await (const id of this.repositories.initialisedOn(this.name)) {
      if (this.isStopping) return;
      await this.open(id).catch((error: unknown) =>
        this.log.warn("A repository's hooks could not be checked", error, { id }),
      );
    }
  }

  onApplicationShutdown(): void {
    this.isStopping = true;
  }

  /** Removes the files of a deleted repository. False if it is not deleted. */
  async purge(id: number): Promise<boolean> {
    const record = await this.repositories.find(id);
    if (!record?.isDiscarded) return false;
    await fs.rm(this.filesOf(record).folder, { recursive: true, force: true });
    await this.repositories.forget(id);
    return true;
  }

  discarded(): Promise<string[]> {
    return this.repositories.discardedOn(this.name);
  }

  private filesOf({ uri, isDarcs }: RepositoryRecord): GitRepository | DarcsRepository {
    const slug = slugOf(uri);
    const base = path.join(this.settings.dataDir, 'repositories', slug.slice(-2), slug);
    return isDarcs ? new DarcsRepository(`${base}.darcs`) : new GitRepository(`${base}.git`);
  }
}

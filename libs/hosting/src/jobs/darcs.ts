import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { slugOf } from '#federation';
import { applied } from '#forgefed/engine';
import { commitCollection, RepositoryJobs } from '#forgefed/resources';
import type { Version } from '#forgefed/trackers';
import { FairShare, Settings } from '#platform';
import { Database } from '#store';
import { DARCS_PATCH, type DarcsRepository, PATCHING_MS, VcsRefusal, withinTime } from '#vcs';
import { Announcer } from '../pushes/announcer.js';
import { asDarcs, type HostedDarcs, type HostedRepository, Volume } from '../storage/volume.js';
import type { Conclusion, Job, JobHandler } from './job-handler.js';
import type { Proposal } from './proposal.js';

export const keptFileOf = (darcs: DarcsRepository, version: string, kind: 'bundle' | 'diff'): string =>
  darcs.keptFile(`${slugOf(version)}.${kind}`);

/**
 * Darcs has no refs, but a repository that is only applied to grows at its end. So each apply is noted beforehand with
 * the number of patches that there were, and what it brought is whatever lies between that and the next.
 */
@Injectable()
export class DarcsHosting implements JobHandler<'darcs-push'> {
  readonly kinds = ['darcs-push'] as const;
  private readonly turns = new FairShare<number>(1);

  constructor(
    private readonly database: Database,
    private readonly jobs: RepositoryJobs,
    private readonly announcer: Announcer,
    private readonly volume: Volume,
    private readonly settings: Settings,
  ) {}

  /** Runs something that applies patches. The Push follows when `wake` is called, or else at the next sweep. */
  applying<Result>({ id, uri, darcs }: HostedDarcs, pusher: string, apply: () => Promise<Result>): Promise<Result> {
    return this.turns.run(id, async () => {
      const job = {
        kind: 'darcs-push',
        repositoryId: id,
        actorId: id,
        thread: uri,
        details: { pusher, countBefore: await darcs.count() },
      } as const;
      await this.database.transaction((transaction) => this.jobs.add(transaction, job, { isQuiet: true }));
      return apply();
    });
  }

  wake(uri: string): void {
    this.jobs.wake(this.volume.name, uri);
  }

  async run(job: Job<'darcs-push'>, repository: HostedRepository): Promise<Conclusion> {
    const { id, uri, darcs } = asDarcs(repository);
    const { pusher: pusherUri, countBefore } = job.details;
    const range = await this.turns.run(id, async () => {
      const count = await darcs.count();
      const countAfter =
        (await this.jobs.next<'darcs-push'>(this.volume.name, uri, job.id))?.details.countBefore ?? count;
      const total = countAfter - countBefore;
      return {
        total,
        commits: await darcs.patches(count - countAfter, Math.min(total, this.settings.env.BELLOWS_MAX_PUSH_COMMITS)),
      };
    });
    return async (transaction, { tenant, actor }) => {
      if (range.total > 0)
        await this.announcer.publish(
          transaction,
          tenant,
          actor,
          { pusherUri },
          { type: 'Push', target: uri, object: commitCollection(uri, range) },
        );
      return applied();
    };
  }

  /** A version of a merge request is one bundle, kept beside the repository with its diff. */
  async makeVersion({ id, darcs }: HostedDarcs, uri: string, from: Proposal['from']): Promise<Version> {
    if ('repository' in from)
      throw new VcsRefusal('A Darcs repository takes patch bundles, as "darcs send" writes them, not branches.');
    if (from.mediaType !== undefined && from.mediaType !== DARCS_PATCH)
      throw new VcsRefusal(`The patches' "mediaType" must be ${DARCS_PATCH}.`);
    await using scratch = await fs.mkdtempDisposable(path.join(os.tmpdir(), 'bellows-bundle-'));
    const { patches, bundle, diff } = await this.turns.run(id, () =>
      withinTime(PATCHING_MS, () => darcs.rehearse(from.texts, scratch.path)),
    );
    await fs.mkdir(darcs.keptFile(''), { recursive: true });
    await fs.writeFile(keptFileOf(darcs, uri, 'bundle'), bundle, { flush: true });
    await fs.writeFile(keptFileOf(darcs, uri, 'diff'), diff, { flush: true });
    const [head, title] = [patches[0]?.hash ?? '', patches.map((patch) => patch.title).join('; ')];
    return { uri, head, mediaType: DARCS_PATCH, patches: [{ hash: head, title }], changedFiles: undefined };
  }

  /** Darcs skips the patches that it has, so this can be repeated. */
  async merge(repository: HostedDarcs, version: string, merger: string): Promise<void> {
    const bundle = await fs.readFile(keptFileOf(repository.darcs, version, 'bundle'));
    await this.applying(repository, merger, () => repository.darcs.apply(bundle)).finally(() =>
      this.wake(repository.uri),
    );
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { LocalActors, type Relations } from '#federation';
import { accepted, applied, type Outcome, rejected } from '#forgefed/engine';
import { Branches, Repositories, Resources, Upstreams } from '#forgefed/resources';
import { Settings } from '#platform';
import type { Transaction } from '#store';
import { fetchEverything, MAX_REF_BYTES, updatesBetween, VcsRefusal } from '#vcs';
import { PushJournal } from '../pushes/push-journal.js';
import { asGit, type HostedGit, type HostedRepository } from '../storage/volume.js';
import { type Conclusion, type Job, type JobHandler, requestOf } from './job-handler.js';
import { fetchingFrom, fetchLimitsOf, type Source, Sources } from './sources.js';

/** Makes a repository's branches and tags those of another. */
@Injectable()
export class Copier {
  constructor(
    private readonly actors: LocalActors,
    private readonly sources: Sources,
    private readonly journal: PushJournal,
    private readonly settings: Settings,
  ) {}

  async copy(tenant: Tenant, repository: HostedGit, origin: string, reader: string, isFirst = false): Promise<Source> {
    const { git } = repository;
    const { source, branches, head } = await fetchingFrom(origin, async () => {
      const source = await this.sources.open(tenant, origin, reader, 'visit');
      if (source.isPrivate && (await this.actors.get(repository.id)).visibility !== 'private')
        throw new VcsRefusal('It is private, so a copy of it must be private too.');
      return { source, ...(await fetchEverything(git, source.uploadPack, fetchLimitsOf(this.settings))) };
    });
    const updates = updatesBetween(await git.branches(), branches).filter(({ ref }) => ref.length <= MAX_REF_BYTES);
    // What a copy starts with is no news.
    if (isFirst) await git.moveRefs(updates);
    // Deletions first: "a" must be gone before "a/b" can come.
    for (const isDeletion of isFirst ? [] : [true, false])
      await this.journal.move(
        repository,
        source.uri,
        updates.filter(({ hashAfter }) => (hashAfter === null) === isDeletion),
      );
    await git.repairHead(head);
    return source;
  }
}

export const fetchStatus = (reason?: string): Pick<Relations, 'fetchStatus'> => ({
  fetchStatus: { state: reason === undefined ? 'fetched' : 'failed', reason, at: new Date().toISOString() },
});

/** The Factory answers a fork's Create only when the commits are there, so that nobody is handed an empty copy. */
@Injectable()
export class CopyJob implements JobHandler<'copy'> {
  readonly kinds = ['copy'] as const;

  constructor(
    private readonly copier: Copier,
    private readonly actors: LocalActors,
    private readonly branches: Branches,
    private readonly resources: Resources,
    private readonly repositories: Repositories,
    private readonly upstreams: Upstreams,
  ) {}

  async run(job: Job<'copy'>, repository: HostedRepository): Promise<Conclusion> {
    const {
      tenant,
      details: { origin, isMirror, trackers },
    } = job;
    const request = requestOf(job);
    const readerUri = request.activity.actor;
    const { uri, isActor } = await this.copier.copy(tenant, asGit(repository), origin, readerUri, true);
    const branches = await asGit(repository).git.branches();
    return async (transaction) => {
      const relations = { origin: uri, ...(isMirror && { mirrors: uri, ...fetchStatus() }) };
      const copy = await this.actors.relate(transaction, repository, relations);
      for (const [ref, hash] of branches)
        await this.branches.move(transaction, tenant, copy.id, Buffer.from(ref, 'latin1'), hash);
      const grants = await this.resources.establish(transaction, { ...request, recipient: copy }, readerUri, trackers);
      const watch = { watcherUri: copy.uri, kind: 'mirror', uri, repositoryId: copy.id, readerUri } as const;
      const follow = isMirror ? await this.upstreams.watch(transaction, tenant, copy, watch) : [];
      const toOrigin = isActor && copy.visibility !== 'private' ? { cc: [uri], origin: uri } : {};
      return accepted(request, { result: copy.uri, ...toOrigin }, ...grants, ...follow);
    };
  }

  async fail(transaction: Transaction, job: Job<'copy'>, reason: string): Promise<Outcome> {
    const copy = await this.actors.get(job.repositoryId, transaction);
    await this.actors.markDeleted(transaction, await this.actors.update(transaction, copy, { visibility: 'private' }));
    await this.repositories.discard(transaction, copy);
    return rejected(requestOf(job), reason);
  }
}

@Injectable()
export class MirrorJob implements JobHandler<'mirror'> {
  readonly kinds = ['mirror'] as const;

  constructor(
    private readonly copier: Copier,
    private readonly actors: LocalActors,
    private readonly upstreams: Upstreams,
  ) {}

  async run({ tenant, actor }: Job, repository: HostedRepository): Promise<Conclusion> {
    const watch = await this.upstreams.find(actor.uri);
    if (!watch || actor.profile.isArchived === true) return () => Promise.resolve(applied());
    await this.copier.copy(tenant, asGit(repository), watch.uri, watch.readerUri);
    return (transaction, job) => this.fail(transaction, job, undefined);
  }

  /** Nobody asked, so the result is shown on the mirror itself. */
  async fail(transaction: Transaction, { actor }: Job, reason: string | undefined): Promise<Outcome> {
    await this.actors.relate(transaction, actor, fetchStatus(reason));
    return applied();
  }
}

import { Injectable } from '@nestjs/common';
import { Tenants } from '#accounts';
import { ActivityStore, History, LocalActors, Outbox } from '#federation';
import { applied, rejected } from '#forgefed/engine';
import {
  AttachedRepositories,
  type JobKind,
  jobQueueOf,
  type QueuedJob,
  RepositoryJobs,
  Upstreams,
} from '#forgefed/resources';
import { backoff, inSpan, type Lane, Log, type Next, printable, Problem, Settings, type Suspect } from '#platform';
import { Database, isOutage } from '#store';
import { VcsRefusal } from '#vcs';
import { Volume } from '../storage/volume.js';
import { CopyJob, MirrorJob } from './copy.jobs.js';
import { DarcsHosting } from './darcs.js';
import { ForgeJob } from './forge.jobs.js';
import type { Conclusion, Job, JobHandler } from './job-handler.js';
import { JobSlots } from './job-slots.js';
import { MergeJob } from './merge.job.js';
import { DiscardJob, OpenJob, ReviseJob } from './version.jobs.js';

const MAX_ATTEMPTS = 4;

/** News that has been acknowledged is never given up. A comparison comes round again, and must not hold such news up. */
const ATTEMPTS: Partial<Record<JobKind, number>> = { report: Infinity, 'darcs-push': Infinity, compare: 1 };

/** Runs the git work that the rules ask for, one thread's jobs in order. */
@Injectable()
export class JobLane implements Lane {
  readonly queue: string;
  readonly concurrency: number;
  private readonly handlers: readonly JobHandler[];

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly activities: ActivityStore,
    private readonly volume: Volume,
    private readonly jobs: RepositoryJobs,
    private readonly slots: JobSlots,
    private readonly upstreams: Upstreams,
    private readonly attached: AttachedRepositories,
    private readonly outbox: Outbox,
    private readonly history: History,
    private readonly settings: Settings,
    private readonly log: Log,
    copy: CopyJob,
    mirror: MirrorJob,
    open: OpenJob,
    revise: ReviseJob,
    merge: MergeJob,
    discard: DiscardJob,
    forge: ForgeJob,
    darcs: DarcsHosting,
  ) {
    this.queue = jobQueueOf(volume.name);
    this.concurrency = slots.laneConcurrency;
    this.handlers = [copy, mirror, open, revise, merge, discard, forge, darcs];
  }

  async drain(thread: string): Promise<Next> {
    const queued = await this.jobs.next(this.volume.name, thread);
    if (!queued || queued.dueInMs > 0) return queued?.dueInMs;
    return this.run(this.handlerOf(queued), queued);
  }

  async nextSuspect(thread: string): Promise<Suspect | undefined> {
    const queued = await this.jobs.next(this.volume.name, thread);
    if (!queued || queued.dueInMs > 0) return undefined;
    // Not as part of the work: a job that this release does not know must wait for one that does.
    const handler = this.handlerOf(queued);
    let hadSlot = false;
    return {
      id: queued.id,
      work: async () => (hadSlot = (await this.run(handler, queued)) === 0),
      isDeferred: () => !hadSlot,
      setAside: (reason) => this.jobs.setAside(queued, reason),
    };
  }

  private handlerOf({ kind }: QueuedJob): JobHandler {
    const handler = this.handlers.find(({ kinds }) => kinds.includes(kind));
    if (!handler) throw new Error(`A newer release queued a job of the kind "${kind}".`);
    return handler;
  }

  private async run(handler: JobHandler, queued: QueuedJob): Promise<Next> {
    const job = await this.load(queued);
    return this.slots.run(job, () => inSpan(`job ${job.kind}`, job.trace, {}, () => this.attempt(handler, job)));
  }

  private async attempt(handler: JobHandler, job: Job): Promise<void> {
    try {
      await this.conclude(job, await handler.run(job, await this.volume.open(job.repositoryId)));
    } catch (error) {
      if (isOutage(error)) throw error;
      const { message, isFinal } = this.explain(error, job);
      if (!isFinal && job.attempts + 1 < (ATTEMPTS[job.kind] ?? MAX_ATTEMPTS)) {
        return this.jobs.postpone(job, backoff(job.attempts + 1, this.settings.retryPolicy));
      }
      const reason = printable(message, 2000);
      await this.conclude(job, async (transaction, locked) =>
        handler.fail
          ? handler.fail(transaction, locked, reason)
          : locked.request
            ? rejected(locked.request, reason)
            : applied(),
      );
    }
  }

  async dueKeys(): Promise<string[]> {
    await this.upstreams.poll(this.settings.env.BELLOWS_MIRROR_INTERVAL);
    await this.attached.compareDue(this.settings.env.BELLOWS_COMPARE_INTERVAL);
    return this.jobs.threadsOn(this.volume.name);
  }

  private async load(queued: QueuedJob): Promise<Job> {
    const actor = await this.actors.get(queued.actorId);
    const tenant = await this.tenants.byId(actor.tenantId);
    const stored = queued.requestId ? await this.activities.byRowId(queued.requestId) : undefined;
    return { ...queued, tenant, actor, request: stored && { ...stored, tenant, recipient: actor } };
  }

  private async conclude(job: Job, conclusion: Conclusion): Promise<void> {
    await this.database.transaction(async (transaction) => {
      const actor = (await this.actors.lock(transaction, job.actorId)) ?? job.actor;
      if (!(await this.jobs.take(transaction, job))) return;
      const request = job.request && { ...job.request, recipient: actor };
      const gone = request ? rejected(request, 'It has been deleted.') : applied();
      const outcome = actor.deletedAt ? gone : await conclusion(transaction, { ...job, actor, request });
      if (outcome.kind === 'waiting') throw new Error('A job cannot end by waiting.');
      await this.outbox.publishAll(transaction, job.tenant, outcome.send);
      if (!request || outcome.kind !== 'refused') return;
      const entry = {
        activityUri: request.uri,
        stage: 'inbox',
        outcome: 'refused',
        party: actor.uri,
        detail: outcome.reason,
      } as const;
      await this.history.record(transaction, job.tenant.id, [entry]);
    });
  }

  private explain(error: unknown, { kind, thread }: Job): VcsRefusal {
    if (error instanceof VcsRefusal) return error;
    if (error instanceof Problem && error.status === 404) return new VcsRefusal('The repository has been deleted.');
    this.log.error('A repository job failed', error, { kind, thread });
    return new VcsRefusal('The server failed to do this. The cause is in its log.', false);
  }
}

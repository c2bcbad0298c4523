import { Injectable } from '@nestjs/common';
import { originOf } from '#activitystreams';
import { RepositoryJobs } from '#forgefed/resources';
import { type Next, Settings } from '#platform';
import type { Slot } from '../storage/fair-queue.js';
import { GitWork } from '../storage/git-work.js';
import { Volume } from '../storage/volume.js';
import type { Job } from './job-handler.js';

/** How long a slot is kept for a job that has been woken. The job may be gone by then. */
const RESERVED_MS = 10_000;

/** When a job that found the queue full looks again. */
const RETRY_MS = 2000;

/** A job waits for its slot outside the lane's worker, whose concurrency one tenant's backlog would otherwise fill. */
@Injectable()
export class JobSlots {
  /** By the job's id. One that is still in the queue has no slot. */
  private readonly turns = new Map<number, { slot: Slot; expiry: NodeJS.Timeout } | undefined>();

  constructor(
    private readonly work: GitWork,
    private readonly jobs: RepositoryJobs,
    private readonly volume: Volume,
    private readonly settings: Settings,
  ) {}

  /** Twice the slots, so that the worker can always look at other jobs while those run. */
  get laneConcurrency(): number {
    return 2 * (this.work.queues.job.slots + this.work.queues.fetch.slots);
  }

  /** Runs the job if it has a slot. Otherwise its thread is woken when it has. */
  async run(job: Job, attempt: () => Promise<void>): Promise<Next> {
    const party = sourceOf(job);
    const [queue, claim] = [
      this.work.queues[party === undefined ? 'job' : 'fetch'],
      { tenantId: job.tenant.id, party },
    ];
    if (this.turns.has(job.id) && !this.turns.get(job.id)) return undefined;
    using slot = this.collect(job.id) ?? queue.tryTake(claim);
    if (slot) return await attempt().then(() => 0);
    if (queue.waitingFor(claim.tenantId) >= this.settings.env.BELLOWS_GIT_QUEUE) return RETRY_MS * (1 + Math.random());
    const { id, thread } = job;
    this.turns.set(id, undefined);
    void queue.take(claim).then((granted) => this.reserve(id, thread, granted));
    return undefined;
  }

  private reserve(id: number, thread: string, slot: Slot): void {
    const expiry = setTimeout(() => this.collect(id)?.[Symbol.dispose](), RESERVED_MS).unref();
    this.turns.set(id, { slot, expiry });
    this.jobs.wake(this.volume.name, thread);
  }

  private collect(id: number): Slot | undefined {
    const turn = this.turns.get(id);
    this.turns.delete(id);
    clearTimeout(turn?.expiry);
    return turn?.slot;
  }
}

const isOf = <Kind extends Job['kind']>(job: Job, kind: Kind): job is Job<Kind> => job.kind === kind;

/** The server that a job fetches from or, where the job does not say, its repository. Undefined if it fetches nothing. */
function sourceOf(job: Job): string | undefined {
  if (isOf(job, 'copy')) return originOf(job.details.origin) ?? '';
  if (isOf(job, 'open')) return job.details.origin && (originOf(job.details.origin.repository) ?? '');
  if (job.kind === 'refresh') return job.actor.uri;
  const { mirrors, cloneUri } = job.actor.relations;
  return ['mirror', 'report', 'compare'].includes(job.kind) ? (originOf(mirrors ?? cloneUri ?? '') ?? '') : undefined;
}

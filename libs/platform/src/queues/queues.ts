import { setTimeout as sleep } from 'node:timers/promises';
import { type Job, type JobsOptions, Queue, type QueueOptions } from 'bullmq';
import type { Log } from '../log.js';
import type { Backend } from './backend.js';
import { FEW_LANES, FIRST, priorityOf, WIDE } from './priorities.js';

export interface LaneJob {
  readonly key: string;
}

export const JOB = { drain: 'drain', timer: 'timer', sweep: 'sweep' } as const;

const drainIdOf = (key: string): string => `drain ${key}`;

const drainOptions = (key: string, priority: number): JobsOptions => ({
  priority,
  deduplication: { id: drainIdOf(key), keepLastIfActive: true },
});

/** A job that has waited this long is moved up by the sweep. */
const OVERDUE_MS = 5000;

const FORGET_WHEN_DONE: JobsOptions = { removeOnComplete: true, removeOnFail: true };

/** A call holds up the event loop and Redis for as long as it is large. */
const MAX_JOBS_PER_CALL = 250;
const LOOK_UPS_AT_ONCE = 50;

/** Under load, this turns a call for each commit into a few a second for each lane, and makes the batches that follow larger. */
const CALL_SPACING_MS = 10;

/** Wakes lanes. Nothing here can fail its caller: the rows are already stored, and the sweep finds what a wake missed. */
export class Queues {
  private readonly queues = new Map<string, Queue<LaneJob>>();
  private readonly unsent = new Map<string, Map<string, number>>();
  private readonly flushes = new Set<Promise<void>>();

  constructor(
    readonly backend: Backend,
    private readonly log: Log,
  ) {}

  get options(): QueueOptions {
    return {
      connection: this.backend.connection,
      defaultJobOptions: FORGET_WHEN_DONE,
      skipWaitingForReady: true,
      streams: { events: { maxLen: 100 } },
    };
  }

  /** Takes a queue into use. The services of one process may register the same one, and then share the first. */
  adopt(queue: Queue<LaneJob>): Queue<LaneJob> {
    const { name } = queue;
    queue.on('error', (error) => this.log.debug('A queue reported an error', { queue: name, error: error.message }));
    if (!this.ifOpen(name)) this.queues.set(name, queue);
    return queue;
  }

  /** For lanes that one cause has given work. How many they are decides their priority. */
  wake(queue: string, keys: Iterable<string | number>): void {
    const distinct = new Set(Array.from(keys, String));
    const priority = priorityOf(distinct.size);
    const isFlushing = this.unsent.has(queue);
    const unsent = this.unsent.get(queue) ?? new Map<string, number>();
    for (const key of distinct) unsent.set(key, Math.min(priority, unsent.get(key) ?? priority));
    // Keys that come while a call is under way share the next one.
    if (isFlushing || unsent.size === 0) return;
    this.unsent.set(queue, unsent);
    // Not at once, so that the wakes of one commit share a call.
    const flush = Promise.resolve()
      .then(() => this.flush(queue, unsent))
      .finally(() => this.flushes.delete(flush));
    this.flushes.add(flush);
  }

  /** For a lane that gives up its concurrency slot with more to do. Asked before its job ends, this replaces any wake that came meanwhile. */
  async requeue(queue: string, key: string, priority: number, delay = 0): Promise<void> {
    const options = { ...drainOptions(key, Math.max(priority, WIDE)), delay };
    await this.attempt(queue, (jobs) => jobs.add(JOB.drain, { key }, options));
  }

  /**
   * Wakes the lanes that have no job. One that has a job must not get another: a waiting job keeps its priority when the
   * lane is woken again, so a quiet lane's next message would wait among the busy lanes that it was swept with.
   *
   * And no job may starve: the overdue go to the front of wide work. If narrow work may be keeping that from its
   * share of the slots, the oldest few go to the very front.
   */
  async sweep(queue: string, dueKeys: readonly string[], isWideShareFull = false): Promise<void> {
    const jobless: string[] = [];
    await this.attempt(queue, async (jobs) => {
      let oldest: Job[] = [];
      for (let start = 0; start < dueKeys.length; start += LOOK_UPS_AT_ONCE) {
        const keys = dueKeys.slice(start, start + LOOK_UPS_AT_ONCE);
        const found = await Promise.all(keys.map((key) => jobOf(jobs, key)));
        jobless.push(...keys.filter((_, index) => !found[index]));
        const overdue = found.filter((job) => job !== undefined).filter(isOverdue);
        await moveUp(overdue, WIDE);
        oldest = [...oldest, ...overdue].sort((a, b) => a.timestamp - b.timestamp).slice(0, FEW_LANES);
      }
      if (!isWideShareFull) await moveUp(oldest, FIRST);
    });
    this.wake(queue, jobless);
  }

  /** A lane has one timer, apart from its drain job, so that new rows do not wait for it. */
  async wakeLater(queue: string, key: string, delay: number): Promise<void> {
    const deduplication = { id: `timer ${key}`, replace: true, keepLastIfActive: true };
    await this.attempt(queue, (jobs) => jobs.add(JOB.timer, { key }, { delay: Math.ceil(delay), deduplication }));
  }

  /** However many replicas ask, one sweep runs in each period. */
  async requestSweep(queue: string, periodMs: number): Promise<void> {
    const deduplication = { id: JOB.sweep, ttl: Math.ceil(periodMs * 0.9) };
    await this.attempt(queue, (jobs) => jobs.add(JOB.sweep, { key: '' }, { deduplication }));
  }

  /** Opens one that is not registered, such as that of another process's storage, or that has been closed since. */
  named(name: string): Queue<LaneJob> {
    return this.ifOpen(name) ?? this.adopt(new Queue<LaneJob>(name, this.options, this.backend.factory));
  }

  async close(): Promise<void> {
    await Promise.all(this.flushes);
    await Promise.allSettled([...this.queues.values()].map((queue) => queue.close()));
    await this.backend.close();
  }

  private async flush(queue: string, unsent: Map<string, number>): Promise<void> {
    while (unsent.size > 0) {
      const keys = [...unsent].sort(([, a], [, b]) => a - b).slice(0, MAX_JOBS_PER_CALL);
      for (const [key] of keys) unsent.delete(key);
      const drains = keys.map(([key, priority]) => ({
        name: JOB.drain,
        data: { key },
        opts: drainOptions(key, priority),
      }));
      await this.attempt(queue, (jobs) => jobs.addBulk(drains));
      await sleep(CALL_SPACING_MS);
    }
    this.unsent.delete(queue);
  }

  private async attempt(name: string, action: (queue: Queue<LaneJob>) => Promise<unknown>): Promise<void> {
    const queue = this.named(name);
    try {
      await action(queue);
    } catch (error) {
      this.log.warn('A job could not be added; the sweep will make up for it', error, { queue: name });
      // A queue that was opened during an outage remembers the failure, so the next call opens another.
      void queue.close().catch(() => undefined);
    }
  }

  private ifOpen(name: string): Queue<LaneJob> | undefined {
    const queue = this.queues.get(name);
    return queue?.closing ? undefined : queue;
  }
}

/** A deduplication id can outlive its job. Adding a job mends that. */
async function jobOf(jobs: Queue<LaneJob>, key: string): Promise<Job | undefined> {
  const id = await jobs.getDeduplicationJobId(drainIdOf(key));
  return id === null ? undefined : jobs.getJob(id);
}

function isOverdue({ priority, processedOn, stalledCounter, timestamp }: Job): boolean {
  const mayBeWaiting = processedOn === undefined || stalledCounter > 0;
  return priority > FIRST && mayBeWaiting && timestamp < Date.now() - OVERDUE_MS;
}

/** It fails for a job that has ended meanwhile, which is as good. */
async function moveUp(jobs: readonly Job[], priority: number): Promise<void> {
  await Promise.allSettled(
    jobs.filter((job) => job.priority > priority).map((job) => job.changePriority({ priority })),
  );
}

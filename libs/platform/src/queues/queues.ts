import { setTimeout as sleep } from 'node:timers/promises';
import { type JobsOptions, Queue } from 'bullmq';
import type { Log } from '../log.js';
import type { Backend } from './backend.js';

export interface LaneJob {
  readonly key: string;
}

export const JOB = { drain: 'drain', timer: 'timer', sweep: 'sweep' } as const;

/** Up to this many lanes that are woken together go first. */
const FEW_LANES = 20;

/** Behind any number of lanes that could be woken together. */
const LAST = 32;

/** BullMQ takes the lowest first. The wider the work, the later, so that one tenant's flood does not queue ahead of another's few. */
const priorityOf = (lanes: number): number => Math.max(0, Math.ceil(Math.log2(lanes / FEW_LANES)));

/** Whether the job is one of at most 80 that were woken together. */
export const isNarrow = ({ priority = 0 }: JobsOptions): boolean => priority <= priorityOf(4 * FEW_LANES);

const drainIdOf = (key: string): string => `drain ${key}`;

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

  /** For lanes that one cause has given work. How many they are decides their place in the queue. */
  wake(queue: string, keys: Iterable<string | number>): void {
    const distinct = new Set(Array.from(keys, String));
    this.enqueue(queue, distinct, priorityOf(distinct.size));
  }

  /** For a lane that has had its turn, and has more to do. */
  wakeLast(queue: string, key: string): void {
    this.enqueue(queue, [key], LAST);
  }

  /**
   * For the sweep. A lane that has a job must not get another from it: a waiting job keeps its place when the lane is
   * woken again, so a quiet lane's next message would wait among the busy lanes that it was swept with.
   */
  async wakeJobless(queue: string, keys: readonly string[]): Promise<void> {
    const jobless: string[] = [];
    await this.attempt(queue, async (jobs) => {
      for (let start = 0; start < keys.length; start += LOOK_UPS_AT_ONCE) {
        const some = keys.slice(start, start + LOOK_UPS_AT_ONCE);
        const haveJobs = await Promise.all(some.map((key) => hasJob(jobs, key)));
        jobless.push(...some.filter((_, index) => !haveJobs[index]));
      }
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

  named(name: string): Queue<LaneJob> {
    return this.queues.get(name) ?? this.open(name);
  }

  async close(): Promise<void> {
    await Promise.all(this.flushes);
    await Promise.allSettled([...this.queues.values()].map((queue) => queue.close()));
    await this.backend.close();
  }

  /** Keys that come while a call is under way share the next one. */
  private enqueue(queue: string, keys: Iterable<string>, priority: number): void {
    const isFlushing = this.unsent.has(queue);
    const unsent = this.unsent.get(queue) ?? new Map<string, number>();
    for (const key of keys) unsent.set(key, Math.min(priority, unsent.get(key) ?? priority));
    if (isFlushing || unsent.size === 0) return;
    this.unsent.set(queue, unsent);
    const flush = Promise.resolve()
      .then(() => this.flush(queue, unsent))
      .finally(() => this.flushes.delete(flush));
    this.flushes.add(flush);
  }

  private async flush(queue: string, unsent: Map<string, number>): Promise<void> {
    while (unsent.size > 0) {
      const keys = [...unsent].sort(([, a], [, b]) => a - b).slice(0, MAX_JOBS_PER_CALL);
      for (const [key] of keys) unsent.delete(key);
      const drains = keys.map(([key, priority]) => ({
        name: JOB.drain,
        data: { key },
        opts: { priority, deduplication: { id: drainIdOf(key), keepLastIfActive: true } },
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
      if (this.queues.get(name) === queue) this.queues.delete(name);
      void queue.close().catch(() => undefined);
    }
  }

  private open(name: string): Queue<LaneJob> {
    const { producer: connection, factory } = this.backend;
    const options = {
      connection,
      defaultJobOptions: FORGET_WHEN_DONE,
      skipWaitingForReady: true,
      streams: { events: { maxLen: 100 } },
    };
    const queue = new Queue<LaneJob>(name, options, factory);
    queue.on('error', (error) => this.log.debug('A queue reported an error', { queue: name, error: error.message }));
    this.queues.set(name, queue);
    return queue;
  }
}

/** A deduplication id can outlive its job. Adding a job mends that. */
async function hasJob(jobs: Queue<LaneJob>, key: string): Promise<boolean> {
  const id = await jobs.getDeduplicationJobId(drainIdOf(key));
  return id !== null && (await jobs.getJob(id)) !== undefined;
}

import { setTimeout as sleep } from 'node:timers/promises';
import { type JobsOptions, Queue } from 'bullmq';
import type { Log } from '../log.js';
import type { Backend } from './backend.js';

export interface LaneJob {
  readonly key: string;
}

export const JOB = { drain: 'drain', timer: 'timer', sweep: 'sweep' } as const;

/** A backlog yields to fresh work, so that one tenant's flood does not queue ahead of another's single message. */
export type Urgency = 'fresh' | 'backlog';

const FORGET_WHEN_DONE: JobsOptions = { removeOnComplete: true, removeOnFail: true };
const MAX_JOBS_PER_CALL = 1000;

/** Under load, this turns a call for each commit into a few a second for each lane, and makes the batches that follow larger. */
const CALL_SPACING_MS = 10;

/** Wakes lanes. Nothing here can fail its caller: the rows are already stored, and the sweep finds what a wake missed. */
export class Queues {
  private readonly queues = new Map<string, Queue<LaneJob>>();
  private readonly unsent = new Map<string, Map<string, Urgency>>();
  private readonly flushes = new Set<Promise<void>>();

  constructor(
    readonly backend: Backend,
    private readonly log: Log,
  ) {}

  /** Keys that come while a call is under way share the next one. */
  wake(queue: string, keys: Iterable<string | number>, urgency: Urgency = 'fresh'): void {
    const isFlushing = this.unsent.has(queue);
    const unsent = this.unsent.get(queue) ?? new Map<string, Urgency>();
    for (const key of keys) if (unsent.get(String(key)) !== 'fresh') unsent.set(String(key), urgency);
    if (isFlushing || unsent.size === 0) return;
    this.unsent.set(queue, unsent);
    const flush = this.flush(queue, unsent).finally(() => this.flushes.delete(flush));
    this.flushes.add(flush);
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

  private async flush(queue: string, unsent: Map<string, Urgency>): Promise<void> {
    while (unsent.size > 0) {
      const keys = unsent.entries().take(MAX_JOBS_PER_CALL).toArray();
      for (const [key] of keys) unsent.delete(key);
      const drains = keys.map(([key, urgency]) => ({
        name: JOB.drain,
        data: { key },
        opts: {
          priority: urgency === 'backlog' ? 1 : 0,
          deduplication: { id: `drain ${key}`, keepLastIfActive: true },
        },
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

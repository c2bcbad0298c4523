import type { Job } from 'bullmq';
import { isOutage } from '#store';
import type { Log } from '../log.js';
import { OUTAGE_RETRY_MS } from './backend.js';
import { ConcurrencySlots } from './concurrency-slots.js';
import type { Lane, Next } from './lane.js';
import { FIRST } from './priorities.js';
import type { Quarantine } from './quarantine.js';
import { JOB, type LaneJob, type Queues } from './queues.js';

/** After this long a busy lane goes back into the queue, if others may be waiting for its concurrency slot. */
const TURN_MS = 1000;

/** How long a wide job waits for a slot, before the worker puts it back and looks in the queue again. */
const SLOT_WAIT_MS = 100;

export type TakenJob = Pick<Job<LaneJob>, 'name' | 'data' | 'opts' | 'stalledCounter'>;

/** Does a lane's jobs: drains keys in turns, sweeps, and finds the row that makes a batch fail. */
export class LaneRunner {
  private readonly active = new Set<Promise<void>>();
  private readonly slots: ConcurrencySlots;
  private sweepTimer: NodeJS.Timeout | undefined;
  private isClosing = false;

  /** `setConcurrency` is told how many jobs the worker may hold, whenever that changes. */
  constructor(
    private readonly lane: Lane,
    private readonly queues: Queues,
    private readonly log: Log,
    private readonly quarantine: Quarantine,
    setConcurrency: (limit: number) => void,
  ) {
    this.slots = new ConcurrencySlots(lane.concurrency, () => setConcurrency(this.slots.limit));
    setConcurrency(this.slots.limit);
  }

  /** The schedule lives in the process, because one kept in Redis would be lost with the jobs that it replaces. */
  startSweeps(defaultIntervalMs: number): void {
    const { queue, sweepIntervalMs = defaultIntervalMs } = this.lane;
    this.sweepTimer = setInterval(() => void this.queues.requestSweep(queue, sweepIntervalMs), sweepIntervalMs);
    void this.track(this.process(JOB.sweep, '', FIRST));
  }

  run(job: TakenJob): Promise<void> {
    return this.track(this.take(job));
  }

  /** Finishes the batches under way. */
  async close(): Promise<void> {
    this.isClosing = true;
    clearInterval(this.sweepTimer);
    await Promise.all(this.active);
  }

  private track(work: Promise<void>): Promise<void> {
    this.active.add(work);
    return work.finally(() => this.active.delete(work));
  }

  /** A job counts by the priority that it was woken with, not by one that it gained by waiting. */
  private async take({ name, data: { key }, opts, stalledCounter }: TakenJob): Promise<void> {
    const { priority = FIRST } = opts;
    // A dead worker's jobs come back ahead of all others, so narrow work may be waiting behind hundreds of them.
    const waitMs = stalledCounter > 0 ? 0 : SLOT_WAIT_MS;
    if (await this.slots.run(priority, waitMs, () => this.process(name, key, priority, stalledCounter > 0))) return;
    // Without a delay this worker would take it again as it ends, although another has room.
    await this.queues.requeue(this.lane.queue, key, priority, SLOT_WAIT_MS);
  }

  private async process(name: string, key: string, priority: number, hasStalled = false): Promise<void> {
    const { queue } = this.lane;
    try {
      if (name === JOB.sweep) await this.queues.sweep(queue, await this.lane.dueKeys(), this.slots.isWideShareFull);
      else if (name === JOB.timer) this.queues.wake(queue, [key]);
      else await this.drain(key, priority, hasStalled);
    } catch (error) {
      // The rows are still there, and the sweep comes back to them.
      if (isOutage(error)) this.log.warn('The database is unavailable', error, { queue, key });
      else this.log.error('A lane failed', error, { queue, key });
      if (name === JOB.drain && isOutage(error)) await this.queues.wakeLater(queue, key, OUTAGE_RETRY_MS);
    }
  }

  private async drain(key: string, priority: number, hasStalled: boolean): Promise<void> {
    const endOfTurn = Date.now() + TURN_MS;
    if (hasStalled) await this.sift(key);
    let next = await this.drainBatch(key);
    const mustYield = (): boolean => this.isClosing || (Date.now() > endOfTurn && this.slots.isWanted(priority));
    while (next === 0 && !mustYield()) next = await this.drainBatch(key);
    if (next === 0) await this.queues.requeue(this.lane.queue, key, priority);
    else if (next !== undefined) await this.queues.wakeLater(this.lane.queue, key, next);
  }

  private async drainBatch(key: string): Promise<Next> {
    try {
      return await this.lane.drain(key);
    } catch (error) {
      if (isOutage(error) || !(await this.sift(key))) throw error;
      this.log.warn('A batch failed, and its rows were taken one at a time', error, { queue: this.lane.queue, key });
      return 0;
    }
  }

  /** Goes row by row through a batch that may have killed its worker, or has failed. False if there was no row. */
  private async sift(key: string): Promise<boolean> {
    const { lane, quarantine } = this;
    const deferred = new Set<number>();
    let count = 0;
    for (; count < (lane.batchSize ?? 1) && !this.isClosing; count++) {
      const suspect = await lane.nextSuspect?.(key);
      if (!suspect) break;
      await (deferred.has(suspect.id) ? suspect.work() : quarantine.test(lane.queue, suspect));
      if (suspect.isDeferred?.()) deferred.add(suspect.id);
    }
    return count > 0;
  }
}

import { type Job, Worker } from 'bullmq';
import { isOutage } from '#store';
import type { Log } from '../log.js';
import type { Settings } from '../settings/settings.js';
import { OUTAGE_RETRY_MS } from './backend.js';
import type { Lane, Next } from './lane.js';
import { Places } from './places.js';
import { FIRST } from './priorities.js';
import type { Quarantine } from './quarantine.js';
import { JOB, type LaneJob, type Queues } from './queues.js';

/** After this long a busy lane goes back into the queue, if others may be waiting for its place. */
const TURN_MS = 1000;

/** How long a wide job waits for a place, before the worker puts it back and looks in the queue again. */
const PLACE_WAIT_MS = 100;

/** Short, so that a killed worker's lanes resume soon. A job wrongly taken for stalled only drains a lane twice. */
const STALL_DETECTION = { lockDuration: 6000, stalledInterval: 2000, maxStalledCount: 1000 };

export class LaneWorker {
  private readonly worker: Worker<LaneJob>;
  private readonly sweepTimer: NodeJS.Timeout;
  private readonly active = new Set<Promise<void>>();
  private readonly places: Places;
  private isClosing = false;

  constructor(
    private readonly lane: Lane,
    private readonly queues: Queues,
    private readonly log: Log,
    { env }: Settings,
    private readonly quarantine?: Quarantine,
  ) {
    const { sweepIntervalMs = env.BELLOWS_SWEEP_INTERVAL } = lane;
    const { consumer: connection, factory } = queues.backend;
    this.places = new Places(lane.concurrency, () => (this.worker.concurrency = this.places.limit));
    const options = { connection, concurrency: this.places.limit, runRetryDelay: OUTAGE_RETRY_MS, ...STALL_DETECTION };
    queues.backend.makeRoom?.();
    this.worker = new Worker<LaneJob>(lane.queue, (job) => this.track(this.take(job)), options, factory);
    this.worker.on('error', (error) => log.warn('A queue worker reported an error', error, { queue: lane.queue }));
    // The schedule lives in the process, because one kept in Redis would be lost with the jobs that it replaces.
    this.sweepTimer = setInterval(() => void queues.requestSweep(lane.queue, sweepIntervalMs), sweepIntervalMs);
    void this.track(this.process(JOB.sweep, '', FIRST));
  }

  /** Finishes the batches under way. The queue gets a moment to note that, but a dead Redis is not waited for. */
  async close(): Promise<void> {
    this.isClosing = true;
    clearInterval(this.sweepTimer);
    const closed = this.worker.close().catch(() => undefined);
    await Promise.all(this.active);
    await Promise.race([closed, new Promise((resolve) => setTimeout(resolve, 2000).unref())]);
  }

  private track(work: Promise<void>): Promise<void> {
    this.active.add(work);
    return work.finally(() => this.active.delete(work));
  }

  /** A job counts by the priority that it was woken with, not by one that it gained by waiting. */
  private async take({ name, data: { key }, opts, stalledCounter }: Job<LaneJob>): Promise<void> {
    const { priority = FIRST } = opts;
    // A dead worker's jobs come back ahead of all others, so narrow work may be waiting behind hundreds of them.
    const waitMs = stalledCounter > 0 ? 0 : PLACE_WAIT_MS;
    if (await this.places.run(priority, waitMs, () => this.process(name, key, priority, stalledCounter > 0))) return;
    // Without a delay this worker would take it again as it ends, although another has room.
    await this.queues.requeue(this.lane.queue, key, priority, PLACE_WAIT_MS);
  }

  private async process(name: string, key: string, priority: number, hasStalled = false): Promise<void> {
    const { queue } = this.lane;
    try {
      if (name === JOB.sweep) await this.queues.sweep(queue, await this.lane.dueKeys(), this.places.isWideShareFull);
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
    const mustYield = (): boolean => this.isClosing || (Date.now() > endOfTurn && this.places.isWanted(priority));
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
    for (; quarantine && count < (lane.batchSize ?? 1) && !this.isClosing; count++) {
      const suspect = await lane.nextSuspect?.(key);
      if (!suspect) break;
      await (deferred.has(suspect.id) ? suspect.work() : quarantine.test(lane.queue, suspect));
      if (suspect.isDeferred?.()) deferred.add(suspect.id);
    }
    return count > 0;
  }
}

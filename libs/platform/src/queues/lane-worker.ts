import { type Job, Worker } from 'bullmq';
import { isOutage } from '#store';
import type { Log } from '../log.js';
import type { Settings } from '../settings/settings.js';
import type { Lane } from './lane.js';
import { isNarrow, JOB, type LaneJob, type Queues } from './queues.js';

/** After this long a busy lane goes to the back of the queue, if others may be waiting for its place. */
const TURN_MS = 1000;
const OUTAGE_RETRY_MS = 1000;

/** How many jobs a worker takes from the queue before it starts them. */
const INTAKE = 16;

/**
 * Wide work gets this share of the places. Narrow work is first in the queue, and each such job opens one more place,
 * so a small fan-out waits for one wide lane to end, not for as many as it has lanes.
 */
const WIDE_SHARE = 0.8;

/** Short, so that a killed worker's lanes resume soon. A job wrongly taken for stalled only drains a lane twice. */
const STALL_DETECTION = { lockDuration: 6000, stalledInterval: 2000, maxStalledCount: 1000 };

export class LaneWorker {
  private readonly worker: Worker<LaneJob>;
  private readonly sweepTimer: NodeJS.Timeout;
  private readonly active = new Set<Promise<void>>();
  private narrow = 0;
  private isClosing = false;

  constructor(
    private readonly lane: Lane,
    private readonly queues: Queues,
    private readonly log: Log,
    { env }: Settings,
  ) {
    const { sweepIntervalMs = env.BELLOWS_SWEEP_INTERVAL } = lane;
    const { consumer: connection, factory } = queues.backend;
    const options = { connection, concurrency: this.places, runRetryDelay: OUTAGE_RETRY_MS, ...STALL_DETECTION };
    queues.backend.makeRoom?.();
    this.worker = new Worker<LaneJob>(
      lane.queue,
      (job) => this.track(this.process(job), isNarrow(job.opts)),
      options,
      factory,
    );
    this.worker.on('error', (error) => log.warn('A queue worker reported an error', error, { queue: lane.queue }));
    // The schedule lives in the process, because one kept in Redis would be lost with the jobs that it replaces.
    this.sweepTimer = setInterval(() => void queues.requestSweep(lane.queue, sweepIntervalMs), sweepIntervalMs);
    void this.track(this.process({ name: JOB.sweep, data: { key: '' } }), false);
  }

  /** Finishes the batches under way. The queue gets a moment to note that, but a dead Redis is not waited for. */
  async close(): Promise<void> {
    this.isClosing = true;
    clearInterval(this.sweepTimer);
    const closed = this.worker.close().catch(() => undefined);
    await Promise.all(this.active);
    await Promise.race([closed, new Promise((resolve) => setTimeout(resolve, 2000).unref())]);
  }

  /**
   * BullMQ fills all its free places, a round trip for each, before it starts any job. So it is given a few at a time,
   * or fresh work would wait while the hundreds of lanes of a fan-out are fetched.
   */
  private get places(): number {
    return Math.min(this.limit, (Math.floor(this.active.size / INTAKE) + 1) * INTAKE);
  }

  private get limit(): number {
    const { concurrency } = this.lane;
    return Math.min(concurrency, Math.ceil(concurrency * WIDE_SHARE) + this.narrow);
  }

  private track(work: Promise<void>, isNarrow: boolean): Promise<void> {
    this.active.add(work);
    this.narrow += Number(isNarrow);
    this.worker.concurrency = this.places;
    return work.finally(() => {
      this.active.delete(work);
      this.narrow -= Number(isNarrow);
      this.worker.concurrency = this.places;
    });
  }

  private async process({ name, data: { key } }: Pick<Job<LaneJob>, 'name' | 'data'>): Promise<void> {
    const { queue } = this.lane;
    try {
      if (name === JOB.sweep) await this.queues.wakeJobless(queue, await this.lane.dueKeys());
      else if (name === JOB.timer) this.queues.wake(queue, [key]);
      else await this.drain(key);
    } catch (error) {
      // The rows are still there, and the sweep comes back to them.
      if (isOutage(error)) this.log.warn('The database is unavailable', error, { queue, key });
      else this.log.error('A lane failed', error, { queue, key });
      if (name === JOB.drain && isOutage(error)) await this.queues.wakeLater(queue, key, OUTAGE_RETRY_MS);
    }
  }

  private async drain(key: string): Promise<void> {
    const endOfTurn = Date.now() + TURN_MS;
    let next = await this.lane.drain(key);
    const mustYield = (): boolean => this.isClosing || (Date.now() > endOfTurn && this.active.size >= this.limit);
    while (next === 0 && !mustYield()) next = await this.lane.drain(key);
    if (next === 0) this.queues.wakeLast(this.lane.queue, key);
    else if (next !== undefined) await this.queues.wakeLater(this.lane.queue, key, next);
  }
}

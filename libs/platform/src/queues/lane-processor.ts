import { setTimeout as sleep } from 'node:timers/promises';
import { WorkerHost } from '@nestjs/bullmq';
import { type Processor, Worker, type WorkerOptions } from 'bullmq';
import { OUTAGE_RETRY_MS } from './backend.js';
import type { Lane } from './lane.js';
import type { LaneRunner, TakenJob } from './lane-runner.js';
import type { LaneJob } from './queues.js';

/** Short, so that a killed worker's lanes resume soon. A job wrongly taken for stalled only drains a lane twice. */
const STALL_DETECTION = { lockDuration: 6000, stalledInterval: 2000, maxStalledCount: 1000 };

const CLOSE_WAIT_MS = 2000;

/** The worker that Nest makes for each `@Processor`. */
export class LaneWorker extends Worker<LaneJob> {
  private stopping: Promise<void> | undefined;

  constructor(queue: string, process: Processor<LaneJob>, options: WorkerOptions) {
    super(queue, process, { ...options, ...STALL_DETECTION, runRetryDelay: OUTAGE_RETRY_MS, autorun: false });
  }

  /** Takes no more jobs. Once `finished`, the queue gets a moment to note that, but a dead Redis is not waited for. */
  stop(finished?: Promise<void>): Promise<void> {
    const patience = async (): Promise<void> => {
      const closed = super.close().catch(() => undefined);
      await finished;
      await Promise.race([closed, sleep(CLOSE_WAIT_MS, undefined, { ref: false })]);
    };
    return (this.stopping ??= patience());
  }

  /** Nest calls this as the application shuts down. */
  override close(): Promise<void> {
    return this.stop();
  }
}

/** The base of every `@Processor` class, which only has to name its queue and inject its lane. */
export abstract class LaneProcessor extends WorkerHost<LaneWorker> {
  abstract readonly lane: Lane;
  /** Set by `Workers`, before the worker takes a job. */
  runner!: LaneRunner;

  process(job: TakenJob): Promise<void> {
    return this.runner.run(job);
  }
}

import { BullRegistrar } from '@nestjs/bullmq';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService, ModuleRef } from '@nestjs/core';
import { Queue } from 'bullmq';
import { Log } from '../log.js';
import { Settings } from '../settings/settings.js';
import type { Lane } from './lane.js';
import { LaneProcessor } from './lane-processor.js';
import { LaneRunner } from './lane-runner.js';
import { Quarantine } from './quarantine.js';
import { type LaneJob, Queues } from './queues.js';

/** Starts and stops the workers of a service's `@Processor` classes. */
@Injectable()
export class Workers implements OnModuleInit {
  constructor(
    private readonly discovery: DiscoveryService,
    private readonly modules: ModuleRef,
    private readonly queues: Queues,
    private readonly quarantine: Quarantine,
    private readonly log: Log,
    private readonly settings: Settings,
  ) {}

  /** The lanes that this service works. */
  get lanes(): Lane[] {
    return this.processors.map(({ lane }) => lane);
  }

  onModuleInit(): void {
    for (const provider of this.providers) if (provider instanceof Queue) this.queues.adopt(provider as Queue<LaneJob>);
  }

  start(): void {
    this.modules.get(BullRegistrar, { strict: false }).register();
    for (const processor of this.processors) this.run(processor);
  }

  /** Finishes the batches under way. */
  async stop(): Promise<void> {
    await Promise.all(this.processors.map(({ worker, runner }) => worker.stop(runner.close())));
  }

  private run(processor: LaneProcessor): void {
    const { lane, worker } = processor;
    const { queue } = lane;
    if (worker.name !== queue)
      throw new Error(
        `${processor.constructor.name} takes jobs from "${worker.name}", but its lane's queue is "${queue}".`,
      );
    const setConcurrency = (limit: number): void => {
      worker.concurrency = limit;
    };
    const warn = (error: unknown): void => this.log.warn('A queue worker reported an error', error, { queue });
    processor.runner = new LaneRunner(lane, this.queues, this.log, this.quarantine, setConcurrency);
    worker.on('error', warn).run().catch(warn);
    processor.runner.startSweeps(this.settings.env.BELLOWS_SWEEP_INTERVAL);
  }

  private get providers(): unknown[] {
    return this.discovery.getProviders().map(({ instance }): unknown => instance);
  }

  private get processors(): LaneProcessor[] {
    return this.providers.filter((provider) => provider instanceof LaneProcessor);
  }
}

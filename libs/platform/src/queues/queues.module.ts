import { BullModule } from '@nestjs/bullmq';
import { type DynamicModule, Module, type Type } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { setDefaultBackendFactory } from 'bullmq';
import { type LaneProcessor, LaneWorker } from './lane-processor.js';
import { Quarantine } from './quarantine.js';
import { Queues } from './queues.js';
import { Workers } from './workers.js';

/** Where `@Processor` keeps its queue's name. The library does not export this key. */
const PROCESSOR_METADATA = 'bullmq:processor_metadata';

/** Registers the queue that each of these `@Processor` classes names. */
export function queuesOf(processors: readonly Type<LaneProcessor>[]): DynamicModule {
  return BullModule.registerQueue(
    ...processors.map((processor) => Reflect.getMetadata(PROCESSOR_METADATA, processor) as { name: string }),
  );
}

@Module({ imports: [DiscoveryModule], providers: [Quarantine, Workers] })
export class QueuesModule {
  /** Workers are registered by hand, so that they start only once the service listens. */
  static forRoot(queues: Queues): DynamicModule {
    // Nest passes no back end to the queues and workers that it makes.
    setDefaultBackendFactory(queues.backend.factory);
    BullModule.workerClass = LaneWorker;
    return {
      module: QueuesModule,
      global: true,
      imports: [BullModule.forRoot({ ...queues.options, extraOptions: { manualRegistration: true } })],
      providers: [{ provide: Queues, useValue: queues }],
      exports: [Queues, Quarantine],
    };
  }
}

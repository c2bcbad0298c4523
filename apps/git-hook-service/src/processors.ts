import { Processor } from '@nestjs/bullmq';
import { Inject, type Type } from '@nestjs/common';
import { jobQueueOf, repositoryQueueOf } from '#forgefed/resources';
import { JobLane, RepositoryLane } from '#hosting';
import { LaneProcessor } from '#platform';

/** Each storage has queues of its own, so these classes are made once its name is known. */
export function processorsOf(storage: string): Type<LaneProcessor>[] {
  /** Turns branch updates into activities. */
  @Processor(repositoryQueueOf(storage))
  class RepositoryProcessor extends LaneProcessor {
    @Inject() readonly lane!: RepositoryLane;
  }

  /** Fetches, merges, and acts on forges' webhooks. */
  @Processor(jobQueueOf(storage))
  class JobProcessor extends LaneProcessor {
    @Inject() readonly lane!: JobLane;
  }

  return [RepositoryProcessor, JobProcessor];
}

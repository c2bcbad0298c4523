import { Processor } from '@nestjs/bullmq';
import { Inject } from '@nestjs/common';
import { QUEUE, VerificationLane } from '#federation';
import { RenewalLane } from '#forgefed/access';
import { EVENT_QUEUE, EventLane, InboxLane } from '#forgefed/engine';
import { Pseudonyms } from '#forgefed/resources';
import { CHUNK_FETCH_QUEUE, ChunkFetchLane } from '#forgefed/social';
import { PruningLane, TenantRemovalLane } from '#forgefed/upkeep';
import { LaneProcessor } from '#platform';

/** Checks signatures, and routes each activity to its local recipients. */
@Processor(QUEUE.verification)
export class VerificationProcessor extends LaneProcessor {
  @Inject() readonly lane!: VerificationLane;
}

/** Applies the rules to what a local actor has received. */
@Processor(QUEUE.inbox)
export class InboxProcessor extends LaneProcessor {
  @Inject() readonly lane!: InboxLane;
}

/** Passes what happened to a resource on to those who read it: feeds, search and event webhooks. */
@Processor(EVENT_QUEUE)
export class EventProcessor extends LaneProcessor {
  @Inject() readonly lane!: EventLane;
}

/** Renews Grants before they expire. */
@Processor('renewal')
export class RenewalProcessor extends LaneProcessor {
  @Inject() readonly lane!: RenewalLane;
}

/** Fetches the chunks of sealed content. */
@Processor(CHUNK_FETCH_QUEUE)
export class ChunkFetchProcessor extends LaneProcessor {
  @Inject() readonly lane!: ChunkFetchLane;
}

/** Removes pseudonyms that have expired. */
@Processor('pseudonyms')
export class PseudonymProcessor extends LaneProcessor {
  @Inject() readonly lane!: Pseudonyms;
}

/** Removes tenants that are being deleted. */
@Processor('removal')
export class TenantRemovalProcessor extends LaneProcessor {
  @Inject() readonly lane!: TenantRemovalLane;
}

/** Deletes rows that are no longer needed. */
@Processor('pruning')
export class PruningProcessor extends LaneProcessor {
  @Inject() readonly lane!: PruningLane;
}

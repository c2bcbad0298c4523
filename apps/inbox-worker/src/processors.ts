import { Processor } from '@nestjs/bullmq';
import { Inject } from '@nestjs/common';
import { QUEUE, VerificationLane } from '#federation';
import {
  CHANGES_QUEUE,
  ChangesLane,
  CHUNK_FETCH_QUEUE,
  ChunkFetchLane,
  InboxLane,
  Pseudonyms,
  RenewalLane,
  TenantRemovalLane,
} from '#forgefed';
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

/** Passes what happened to a resource on to those who read it, such as feeds and search. */
@Processor(CHANGES_QUEUE)
export class EventProcessor extends LaneProcessor {
  @Inject() readonly lane!: ChangesLane;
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

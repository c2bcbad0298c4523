import { Processor } from '@nestjs/bullmq';
import { Inject } from '@nestjs/common';
import { DeliveryLane, FanOutLane, QUEUE } from '#federation';
import { LaneProcessor } from '#platform';

/** Expands the audience of what a local actor has published. */
@Processor(QUEUE.outbox)
export class FanOutProcessor extends LaneProcessor {
  @Inject() readonly lane!: FanOutLane;
}

/** Signs and sends what waits for another server. */
@Processor(QUEUE.delivery)
export class DeliveryProcessor extends LaneProcessor {
  @Inject() readonly lane!: DeliveryLane;
}

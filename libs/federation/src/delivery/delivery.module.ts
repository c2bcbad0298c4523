import { Module } from '@nestjs/common';
import { FederationModule } from '../federation.module.js';
import { DeliveryLane } from './delivery.lane.js';
import { DueDeliveries } from './due-deliveries.js';
import { FanOutLane } from './fan-out.lane.js';
import { Payloads } from './payloads.js';
import { DeliverySender } from './sender.js';

/** Expands audiences, signs and sends. Needs a global FollowerScreen. */
@Module({
  imports: [FederationModule],
  providers: [DeliveryLane, DeliverySender, DueDeliveries, FanOutLane, Payloads],
  exports: [DeliveryLane, FanOutLane],
})
export class DeliveryModule {}

import { DeliveryLane, FanOutLane, PruningLane } from '#federation';
import { ForgefedModule } from '#forgefed';
import type { Service } from '#platform';

/** Expands audiences, signs and sends, and prunes what is finished. */
export const deliveryWorker: Service = {
  name: 'delivery-worker',
  module: ForgefedModule,
  lanes: [FanOutLane, DeliveryLane, PruningLane],
};

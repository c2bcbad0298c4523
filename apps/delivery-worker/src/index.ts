import { DeliveryLane, FanOutLane } from '#federation';
import { ForgefedModule } from '#forgefed';
import type { Service } from '#platform';

/** Expands audiences, signs and sends. */
export const deliveryWorker: Service = { module: ForgefedModule, lanes: [FanOutLane, DeliveryLane] };

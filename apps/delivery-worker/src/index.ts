import { Module } from '@nestjs/common';
import { DeliveryModule } from '#federation';
import { ForgefedModule } from '#forgefed';
import { queuesOf, type Service } from '#platform';
import * as processors from './processors.js';

const providers = Object.values(processors);

@Module({ imports: [ForgefedModule, DeliveryModule, queuesOf(providers)], providers })
class DeliveryWorkerModule {}

/** Expands audiences, signs and sends, and prunes what is finished. */
export const deliveryWorker: Service = { name: 'delivery-worker', module: DeliveryWorkerModule };

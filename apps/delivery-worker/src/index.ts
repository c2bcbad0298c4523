import { Module } from '@nestjs/common';
import { ForgefedModule } from '#forgefed';
import { queuesOf, type Service } from '#platform';
import * as processors from './processors.js';

const providers = Object.values(processors);

@Module({ imports: [ForgefedModule, queuesOf(providers)], providers })
class DeliveryWorkerModule {}

/** Expands audiences, signs and sends, and prunes what is finished. */
export const deliveryWorker: Service = { name: 'delivery-worker', module: DeliveryWorkerModule };

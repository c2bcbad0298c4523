import { Module } from '@nestjs/common';
import { DeliveryModule } from '#federation';
import { FollowerScreenModule } from '#forgefed/access';
import { ActorPropertiesModule } from '#forgefed/resources';
import { queuesOf, type Service } from '#platform';
import * as processors from './processors.js';

const providers = Object.values(processors);

@Module({ imports: [ActorPropertiesModule, FollowerScreenModule, DeliveryModule, queuesOf(providers)], providers })
class DeliveryWorkerModule {}

/** Expands audiences, and signs and sends. */
export const deliveryWorker: Service = { name: 'delivery-worker', module: DeliveryWorkerModule };

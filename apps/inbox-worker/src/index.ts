import { Module } from '@nestjs/common';
import { VerificationModule } from '#federation';
import { InboxModule } from '#forgefed';
import { FollowerScreenModule } from '#forgefed/access';
import { ActorPropertiesModule } from '#forgefed/resources';
import { UpkeepModule } from '#forgefed/upkeep';
import { queuesOf, type Service } from '#platform';
import * as processors from './processors.js';

const providers = Object.values(processors);

@Module({
  imports: [
    ActorPropertiesModule,
    FollowerScreenModule,
    InboxModule,
    UpkeepModule,
    VerificationModule,
    queuesOf(providers),
  ],
  providers,
})
class InboxWorkerModule {}

/** Verifies signatures, routes to local actors and applies the rules, and does the upkeep that those need. */
export const inboxWorker: Service = { name: 'inbox-worker', module: InboxWorkerModule };

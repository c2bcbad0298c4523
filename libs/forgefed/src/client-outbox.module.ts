import { Module } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { AccessModule, AccessOutboxModule } from '#forgefed/access';
import { ClientOutbox } from '#forgefed/engine';
import { ResourcesOutboxModule } from '#forgefed/resources';
import { SocialOutboxModule } from '#forgefed/social';
import { TrackersOutboxModule } from '#forgefed/trackers';

/** Publishes what people's clients post. */
@Module({
  imports: [
    DiscoveryModule,
    AccessModule,
    AccessOutboxModule,
    ResourcesOutboxModule,
    SocialOutboxModule,
    TrackersOutboxModule,
  ],
  providers: [ClientOutbox],
  exports: [ClientOutbox],
})
export class ClientOutboxModule {}

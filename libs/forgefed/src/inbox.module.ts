import { Module } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { AccessInboxModule, AccessModule } from '#forgefed/access';
import { SubscribersModule } from '#forgefed/discovery';
import { EventLane, InboxDispatcher, InboxLane, Resolver } from '#forgefed/engine';
import { ResourcesInboxModule } from '#forgefed/resources';
import { SocialInboxModule } from '#forgefed/social';
import { TrackersInboxModule } from '#forgefed/trackers';
import { UpkeepInboxModule } from '#forgefed/upkeep';

/** Applies the rules to what local actors receive, and hands the resulting events to their subscribers. */
@Module({
  imports: [
    DiscoveryModule,
    AccessModule,
    AccessInboxModule,
    ResourcesInboxModule,
    SocialInboxModule,
    TrackersInboxModule,
    SubscribersModule,
    UpkeepInboxModule,
  ],
  providers: [EventLane, InboxDispatcher, InboxLane, Resolver],
  exports: [EventLane, InboxLane],
})
export class InboxModule {}

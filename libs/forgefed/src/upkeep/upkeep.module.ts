import { Module } from '@nestjs/common';
import { DirectoryModule } from '#forgefed/discovery';
import { TrackersModule } from '#forgefed/trackers';
import { DeadLetters } from './dead-letters.js';
import { Departures } from './departures.js';
import { Erasure } from './erasure.js';
import { LaneHealth } from './lane-health.js';
import { PersonRemoval } from './person-removal.js';
import { PersonalRecords } from './personal-records.js';
import { PruningLane } from './pruning.lane.js';
import { ResourceRemoval } from './resource-removal.js';
import { TenantRemovalLane } from './tenant-removal.lane.js';

const providers = [
  DeadLetters,
  Departures,
  Erasure,
  LaneHealth,
  PersonalRecords,
  PersonRemoval,
  PruningLane,
  ResourceRemoval,
  TenantRemovalLane,
];

/** What cuts across every area: removing people and tenants, pruning, erasure, dead letters and the lanes' health. */
@Module({
  imports: [DirectoryModule, TrackersModule],
  providers,
  exports: [DirectoryModule, TrackersModule, ...providers],
})
export class UpkeepModule {}

import { Module } from '@nestjs/common';
import { ResourcesModule } from '#forgefed/resources';
import { Reports } from './moderation/reports.js';
import { Posts } from './notes/posts.js';
import { Reactions } from './reactions/reactions.js';
import { ChunkFetchLane } from './sealed/chunk-fetch.lane.js';
import { ChunkFinder } from './sealed/chunk-finder.js';
import { Chunks } from './sealed/chunks.js';
import { SealedObjects } from './sealed/sealed-objects.js';
import { SealedReferences } from './sealed/sealed-references.js';

const providers = [ChunkFetchLane, ChunkFinder, Chunks, Posts, Reactions, Reports, SealedObjects, SealedReferences];

/** Posts, reactions, reports and sealed content. */
@Module({ imports: [ResourcesModule], providers, exports: [ResourcesModule, ...providers] })
export class SocialModule {}

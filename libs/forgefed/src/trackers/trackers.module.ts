import { Module } from '@nestjs/common';
import { SocialModule } from '#forgefed/social';
import { CommentStore } from './comments/comment-store.js';
import { Comments } from './comments/comments.js';
import { ItemCollections } from './item-collections.js';
import { ConfidentialReaders } from './items/confidential-readers.js';
import { ItemsModule } from './items/items.module.js';
import { ItemNews } from './items/news.js';
import { PatchSets } from './merge-requests/patch-sets.js';
import { ReleaseSync } from './releases/release-sync.js';
import { Releases } from './releases/releases.js';
import { Approvals } from './reviews/approvals.js';
import { Reviews } from './reviews/reviews.js';
import { ProposedBranches } from './tickets/proposed-branches.js';
import { Resolutions } from './tickets/resolutions.js';
import { Tickets } from './tickets/tickets.js';

const providers = [
  Approvals,
  Comments,
  CommentStore,
  ConfidentialReaders,
  ItemCollections,
  ItemNews,
  PatchSets,
  ProposedBranches,
  Releases,
  ReleaseSync,
  Resolutions,
  Reviews,
  Tickets,
];

/** Tickets, comments, merge requests, reviews, planning and releases: the commands that change them, and their collections. */
@Module({ imports: [ItemsModule, SocialModule], providers, exports: [ItemsModule, SocialModule, ...providers] })
export class TrackersModule {}

import { Global, Module, type Provider, type Type } from '@nestjs/common';
import { ActorProperties, FederationModule, FollowerScreen } from '#federation';
import { ActorTypes } from './access/actor-types.js';
import { Invitations } from './access/collaborators/invitations.js';
import { GrantScreen } from './access/grant-screen.js';
import { Access } from './access/grants/access.js';
import { ChainReader } from './access/grants/chain-reader.js';
import { Grants } from './access/grants/grants.js';
import { HeldGrants } from './access/grants/held-grants.js';
import { Cycles } from './access/links/cycles.js';
import { Handshake } from './access/links/handshake.js';
import { Lookup } from './access/lookup/lookup.js';
import { Managers } from './access/lookup/managers.js';
import { RelayOutboxHandler } from './access/lookup/relay.outbox.js';
import { Delegation } from './access/ties/delegation.js';
import { RenewalLane } from './access/ties/renewal.lane.js';
import { TieChanges } from './access/ties/tie-changes.js';
import { Collections } from './access/ties/tie-collections.js';
import { Ties } from './access/ties/ties.js';
import { ServiceLinks } from './access/ties/tracker-links.js';
import { FeedEntries } from './discovery/feeds/feed-entries.js';
import { FeedNews } from './discovery/feeds/feed-news.js';
import { FeedOwners } from './discovery/feeds/feed-owners.js';
import { Directory } from './discovery/search/directory.js';
import { Search } from './discovery/search/search.js';
import { SearchIndex } from './discovery/search/search-index.js';
import { Events } from './discovery/webhooks/webhook-events.js';
import { ChangesLane } from './engine/events/event.lane.js';
import { Changes } from './engine/events/event-store.js';
import { INBOX_HANDLERS, InboxRules } from './engine/inbox/dispatcher.js';
import { InboxLane } from './engine/inbox/inbox.lane.js';
import { Aftermath } from './engine/inbox/outcomes.js';
import { Resolver } from './engine/inbox/resolver.js';
import { Lists } from './engine/lists.js';
import { ClientOutbox, OUTBOX_HANDLERS } from './engine/outbox/client-outbox.js';
import { inboxHandlers, outboxHandlers } from './handlers.js';
import { Feeds } from './resources/actors/feed-actors.js';
import { Companions } from './resources/actors/own-trackers.js';
import { ForgefedActorProperties } from './resources/documents/actor-properties.js';
import { Resources } from './resources/factories/resources.js';
import { AttachedRepositories } from './resources/forges/attached-repositories.js';
import { ForgeWebhooks } from './resources/forges/forge-webhooks.js';
import { ProfileEditor } from './resources/people/profile-editor.js';
import { Provisioning } from './resources/people/provisioning.js';
import { Pseudonyms } from './resources/people/pseudonyms.js';
import { Branches } from './resources/repositories/branches.js';
import { Repositories } from './resources/repositories/repositories.js';
import { RepositoryJobs } from './resources/repositories/repository-jobs.js';
import { StorageClient } from './resources/repositories/storage-client.js';
import { Storages } from './resources/repositories/storages.js';
import { Upstreams } from './resources/repositories/upstreams.js';
import { VcsAccess } from './resources/repositories/vcs-access.js';
import { EditOutboxHandler } from './resources/settings/edit.outbox.js';
import { ResourceEditor } from './resources/settings/resource-editor.js';
import { SshKeys } from './resources/ssh/ssh-keys.js';
import { SshListener } from './resources/ssh/ssh-listener.js';
import { Reports } from './social/moderation/reports.js';
import { OwnObjects } from './social/notes/own-objects.js';
import { Reactions } from './social/reactions/reactions.js';
import { ChunkFetchLane } from './social/sealed/chunk-fetch.lane.js';
import { ChunkFinder } from './social/sealed/chunk-finder.js';
import { Chunks } from './social/sealed/chunks.js';
import { SealedReferences } from './social/sealed/sealed-references.js';
import { Comments } from './trackers/comments/comments.js';
import { Discussions } from './trackers/comments/discussions.js';
import { ItemCollections } from './trackers/item-collections.js';
import { Items } from './trackers/items/items.js';
import { Resolutions } from './trackers/items/resolutions.js';
import { BranchReader } from './trackers/merge-requests/branch-reader.js';
import { PatchSets } from './trackers/merge-requests/patch-sets.js';
import { TicketPlanning } from './trackers/planning/ticket-planning.js';
import { Releases } from './trackers/releases/releases.js';
import { Approvals } from './trackers/reviews/approvals.js';
import { Confidants } from './trackers/tickets/confidants.js';
import { Tickets } from './trackers/tickets/tickets.js';
import { ActorChanges } from './upkeep/departures.js';
import { LaneHealth } from './upkeep/lane-health.js';
import { PersonRemoval } from './upkeep/person-removal.js';
import { ResourceRemoval } from './upkeep/resource-removal.js';
import { TenantRemovalLane } from './upkeep/tenant-removal.lane.js';

const collected = (provide: symbol, handlers: Type[]): Provider[] => [
  ...handlers,
  { provide, inject: handlers, useFactory: (...instances: unknown[]) => instances },
];

const providers: Provider[] = [
  [Access, ChainReader, Delegation, Grants, HeldGrants, RenewalLane, TieChanges, Ties],
  [ActorTypes, Collections, Cycles, Handshake, Invitations, Resources],
  [OwnObjects, Reactions],
  [ChunkFinder, Chunks, Confidants, ChunkFetchLane, SealedReferences, Pseudonyms],
  [ActorChanges, ProfileEditor, Provisioning],
  [Branches, Repositories, RepositoryJobs, StorageClient, Storages, Upstreams],
  [ItemCollections, Items, Lists, Lookup, Resolutions],
  [Approvals, BranchReader, Comments, Discussions, PatchSets, TicketPlanning, Tickets],
  [Changes, ChangesLane, FeedEntries, FeedNews, FeedOwners, Feeds, Directory, Search, SearchIndex],
  [LaneHealth, PersonRemoval, Reports, ResourceRemoval, TenantRemovalLane],
  [Companions, Releases, ResourceEditor, ServiceLinks],
  [AttachedRepositories, Events, ForgeWebhooks, SshKeys, SshListener, VcsAccess],
  [Aftermath, ClientOutbox, EditOutboxHandler, InboxLane, InboxRules, Managers, RelayOutboxHandler, Resolver],
  collected(INBOX_HANDLERS, inboxHandlers),
  collected(OUTBOX_HANDLERS, outboxHandlers),
  { provide: ActorProperties, useClass: ForgefedActorProperties },
  { provide: FollowerScreen, useClass: GrantScreen },
].flat();

/** Global, because the federation library below it asks for ActorProperties and a FollowerScreen. */
@Global()
@Module({ imports: [FederationModule], providers, exports: [FederationModule, ...providers] })
export class ForgefedModule {}

import { Global, Module, type Provider, type Type } from '@nestjs/common';
import { ActorProperties, FederationModule, FollowerScreen } from '#federation';
import { Access } from './access/access.js';
import { ChainReader } from './access/chain-reader.js';
import { Delegation } from './access/delegation.js';
import { Grants } from './access/grants.js';
import { HeldGrants } from './access/held-grants.js';
import { RenewalLane } from './access/renewal.lane.js';
import { TieChanges } from './access/tie-changes.js';
import { Ties } from './access/ties.js';
import { Invitations } from './collaborators/invitations.js';
import { Comments } from './comments/comments.js';
import { Discussions } from './comments/discussions.js';
import { Resources } from './factories/resources.js';
import { Changes } from './feeds/changes.js';
import { ChangesLane } from './feeds/changes.lane.js';
import { FeedEntries } from './feeds/feed-entries.js';
import { FeedNews } from './feeds/feed-news.js';
import { FeedOwners } from './feeds/feed-owners.js';
import { Feeds } from './feeds/feeds.js';
import { Attachments } from './forges/attachments.js';
import { Events } from './forges/events.js';
import { ForgeWebhooks } from './forges/forge-webhooks.js';
import { Upstreams } from './forks/upstreams.js';
import { inboxHandlers, outboxHandlers } from './handlers.js';
import { ItemCollections } from './items/item-collections.js';
import { Items } from './items/items.js';
import { Lists } from './items/lists.js';
import { Lookup } from './items/lookup.js';
import { Resolutions } from './items/resolutions.js';
import { Collections } from './links/collections.js';
import { Cycles } from './links/cycles.js';
import { Handshake } from './links/handshake.js';
import { BranchReader } from './merge-requests/branch-reader.js';
import { PatchSets } from './merge-requests/patch-sets.js';
import { Reports } from './moderation/reports.js';
import { OwnObjects } from './notes/own-objects.js';
import { LaneHealth } from './operations/lane-health.js';
import { PersonRemoval } from './operations/person-removal.js';
import { TenantRemovalLane } from './operations/tenant-removal.lane.js';
import { ActorChanges } from './people/actor-changes.js';
import { ProfileEditor } from './people/profile-editor.js';
import { Provisioning } from './people/provisioning.js';
import { Pseudonyms } from './people/pseudonyms.js';
import { TicketPlanning } from './planning/ticket-planning.js';
import { Reactions } from './reactions/reactions.js';
import { Releases } from './releases/releases.js';
import { Branches } from './repositories/branches.js';
import { Repositories } from './repositories/repositories.js';
import { RepositoryJobs } from './repositories/repository-jobs.js';
import { StorageClient } from './repositories/storage-client.js';
import { Storages } from './repositories/storages.js';
import { VcsAccess } from './repositories/vcs-access.js';
import { ForgefedActorProperties } from './resources/actor-properties.js';
import { ActorTypes } from './resources/actor-types.js';
import { EditOutboxHandler } from './resources/edit.outbox.js';
import { GrantScreen } from './resources/grant-screen.js';
import { ResourceEditor } from './resources/resource-editor.js';
import { ResourceRemoval } from './resources/resource-removal.js';
import { Approvals } from './reviews/approvals.js';
import { Aftermath } from './rules/aftermath.js';
import { ClientOutbox, OUTBOX_HANDLERS } from './rules/client-outbox.js';
import { InboxLane } from './rules/inbox.lane.js';
import { INBOX_HANDLERS, InboxRules } from './rules/inbox-rules.js';
import { InboxTasks } from './rules/inbox-tasks.js';
import { Managers } from './rules/managers.js';
import { RelayOutboxHandler } from './rules/relay.outbox.js';
import { Resolver } from './rules/resolver.js';
import { ChunkFinder } from './sealed/chunk-finder.js';
import { Chunks } from './sealed/chunks.js';
import { KeepingLane } from './sealed/keeping.lane.js';
import { Mentions } from './sealed/mentions.js';
import { Directory } from './search/directory.js';
import { Search } from './search/search.js';
import { SearchIndex } from './search/search-index.js';
import { Companions } from './services/companions.js';
import { ServiceLinks } from './services/service-links.js';
import { SshKeys } from './ssh/ssh-keys.js';
import { SshListener } from './ssh/ssh-listener.js';
import { Confidants } from './tickets/confidants.js';
import { Tickets } from './tickets/tickets.js';

const collected = (provide: symbol, handlers: Type[]): Provider[] => [
  ...handlers,
  { provide, inject: handlers, useFactory: (...instances: unknown[]) => instances },
];

const providers: Provider[] = [
  [Access, ChainReader, Delegation, Grants, HeldGrants, RenewalLane, TieChanges, Ties],
  [ActorTypes, Collections, Cycles, Handshake, Invitations, Resources],
  [OwnObjects, Reactions],
  [ChunkFinder, Chunks, Confidants, KeepingLane, Mentions, Pseudonyms],
  [ActorChanges, ProfileEditor, Provisioning],
  [Branches, Repositories, RepositoryJobs, StorageClient, Storages, Upstreams],
  [ItemCollections, Items, Lists, Lookup, Resolutions],
  [Approvals, BranchReader, Comments, Discussions, PatchSets, TicketPlanning, Tickets],
  [Changes, ChangesLane, FeedEntries, FeedNews, FeedOwners, Feeds, Directory, Search, SearchIndex],
  [LaneHealth, PersonRemoval, Reports, ResourceRemoval, TenantRemovalLane],
  [Companions, Releases, ResourceEditor, ServiceLinks],
  [Attachments, Events, ForgeWebhooks, SshKeys, SshListener, VcsAccess],
  [
    Aftermath,
    ClientOutbox,
    EditOutboxHandler,
    InboxLane,
    InboxRules,
    InboxTasks,
    Managers,
    RelayOutboxHandler,
    Resolver,
  ],
  collected(INBOX_HANDLERS, inboxHandlers),
  collected(OUTBOX_HANDLERS, outboxHandlers),
  { provide: ActorProperties, useClass: ForgefedActorProperties },
  { provide: FollowerScreen, useClass: GrantScreen },
].flat();

/** Global, because the federation library below it asks for ActorProperties and a FollowerScreen. */
@Global()
@Module({ imports: [FederationModule], providers, exports: [FederationModule, ...providers] })
export class ForgefedModule {}

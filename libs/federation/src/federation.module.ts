import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { AccountsModule } from '#accounts';
import { Acquaintances } from './actors/acquaintances.js';
import { ActorDocuments } from './actors/actor-documents.js';
import { LocalActors } from './actors/local-actors.js';
import { KeyRing } from './keys/key-ring.js';
import { KeyVault } from './keys/key-vault.js';
import { Secrets } from './keys/secrets.js';
import { Deliveries } from './messages/deliveries.js';
import { InboxItems } from './messages/inbox-items.js';
import { InboxMessages } from './messages/inbox-messages.js';
import { InboxTasks } from './messages/inbox-tasks.js';
import { OutboxTasks } from './messages/outbox-tasks.js';
import { PeerRules } from './moderation/peer-rules.js';
import { OutboundClient } from './network/outbound-client.js';
import { Peers } from './network/peers.js';
import { SignedClient } from './network/signed-client.js';
import { Forwarding } from './outbox/forwarding.js';
import { Outbox } from './outbox/outbox.js';
import { SigningKeys } from './outbox/signing-keys.js';
import { ActivityStore } from './records/activities.js';
import { ActivityLog } from './records/activity-log.js';
import { CollectionSizes } from './records/collection-sizes.js';
import { Followers, Following } from './records/follows.js';
import { History } from './records/history.js';
import { InboxNotices } from './records/inbox-notices.js';
import { ObjectStore } from './records/objects.js';
import { TopicFollowers } from './records/topic-followers.js';
import { DocumentFetcher } from './remote/document-fetcher.js';
import { RemoteActors } from './remote/remote-actors.js';
import { RemoteFetches } from './remote/remote-fetches.js';
import { EventWebhookRecord } from './webhooks/event-webhook.entity.js';
import { EventWebhooks } from './webhooks/event-webhooks.js';
import { WebhookEventStore } from './webhooks/webhook-events.js';

const providers = [
  [KeyRing, KeyVault, Secrets],
  [Acquaintances, ActorDocuments, LocalActors],
  [
    ActivityLog,
    ActivityStore,
    CollectionSizes,
    Followers,
    Following,
    History,
    InboxNotices,
    ObjectStore,
    TopicFollowers,
  ],
  [Deliveries, InboxItems, InboxMessages, InboxTasks, OutboxTasks],
  [Forwarding, Outbox, PeerRules, SigningKeys],
  [DocumentFetcher, OutboundClient, Peers, RemoteActors, RemoteFetches, SignedClient],
  [EventWebhooks, WebhookEventStore],
].flat();

/** What the rules need: actors, stored documents, the lanes' tables, the outbox, and fetching. Needs a global ActorProperties. */
@Module({
  imports: [AccountsModule, TypeOrmModule.forFeature([EventWebhookRecord])],
  providers,
  exports: [AccountsModule, ...providers],
})
export class FederationModule {}

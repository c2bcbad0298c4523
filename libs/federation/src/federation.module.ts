import { Module } from '@nestjs/common';
import { AccountsModule } from '#accounts';
import { Acquaintances } from './actors/acquaintances.js';
import { ActorDocuments } from './actors/actor-documents.js';
import { LocalActors } from './actors/local-actors.js';
import { Authenticator } from './inbound/authenticator.js';
import { Authorship } from './inbound/authorship.js';
import { InboxMessages } from './inbound/inbox-messages.js';
import { InboxTasks } from './inbound/inbox-tasks.js';
import { Intake } from './inbound/intake.js';
import { SharedInboxRouter } from './inbound/shared-inbox-router.js';
import { SignedReaders } from './inbound/signed-readers.js';
import { UnverifiedBudget } from './inbound/unverified-budget.js';
import { VerificationLane } from './inbound/verification.lane.js';
import { KeyRing } from './keys/key-ring.js';
import { KeyVault } from './keys/key-vault.js';
import { Secrets } from './keys/secrets.js';
import { SigningKeys } from './keys/signing-keys.js';
import { PeerRules } from './moderation/peer-rules.js';
import { OutboundClient } from './network/outbound-client.js';
import { SignedClient } from './network/signed-client.js';
import { Courier } from './outbound/courier.js';
import { Deliveries } from './outbound/deliveries.js';
import { DeliveryLane } from './outbound/delivery.lane.js';
import { EventWebhooks } from './outbound/event-webhooks.js';
import { FanOutLane } from './outbound/fan-out.lane.js';
import { Forwarding } from './outbound/forwarding.js';
import { Outbox } from './outbound/outbox.js';
import { Parcels } from './outbound/parcels.js';
import { ActivityStore } from './records/activities.js';
import { Followers, Following } from './records/follows.js';
import { History } from './records/history.js';
import { InboxNotices } from './records/inbox-notices.js';
import { ObjectStore } from './records/objects.js';
import { TopicFollowers } from './records/topic-followers.js';
import { WebhookEventStore } from './records/webhook-events.js';
import { DocumentFetcher } from './remote/document-fetcher.js';
import { KeyVerifier } from './remote/key-verifier.js';
import { Peers } from './remote/peers.js';
import { RemoteActors } from './remote/remote-actors.js';
import { DeadLetters } from './upkeep/dead-letters.js';
import { Erasure } from './upkeep/erasure.js';
import { PruningLane } from './upkeep/pruning.lane.js';

const providers = [
  [Acquaintances, ActorDocuments, LocalActors],
  [Authenticator, Authorship, InboxMessages, Intake, SharedInboxRouter, SignedReaders],
  [InboxTasks, UnverifiedBudget, VerificationLane],
  [KeyRing, KeyVault, Secrets, SigningKeys],
  [OutboundClient, SignedClient],
  [Courier, Deliveries, DeliveryLane, EventWebhooks, FanOutLane, Forwarding, Outbox, Parcels],
  [ActivityStore, Followers, Following, History, InboxNotices, ObjectStore, TopicFollowers, WebhookEventStore],
  [DocumentFetcher, KeyVerifier, Peers, RemoteActors],
  [DeadLetters, Erasure, PeerRules, PruningLane],
].flat();

/** Needs global providers of ActorProperties and FollowerScreen. */
@Module({ imports: [AccountsModule], providers, exports: [AccountsModule, ...providers] })
export class FederationModule {}

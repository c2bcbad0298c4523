import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type JsonObject, parseActor } from '#activitystreams';
import { EventWebhooks, Followers, Following, ObjectStore, RemoteActors, TopicFollowers } from '#federation';
import type { Transaction } from '#store';
import { Grants } from '../access/grants/grants.js';
import { HeldGrants } from '../access/grants/held-grants.js';
import { Ties } from '../access/ties/ties.js';
import { applied, type Incoming, type Outcome, refused } from '../engine/inbox/inbox-handler.js';
import { Lists } from '../engine/lists.js';
import { Reactions } from '../social/reactions/reactions.js';
import { SealedReferences } from '../social/sealed/sealed-references.js';

/** An actor's Update or Delete of itself. Both hold for the whole tenant, whichever inbox hears first. */
@Injectable()
export class ActorChanges {
  constructor(
    private readonly remoteActors: RemoteActors,
    private readonly followers: Followers,
    private readonly following: Following,
    private readonly reactions: Reactions,
    private readonly objects: ObjectStore,
    private readonly ties: Ties,
    private readonly grants: Grants,
    private readonly held: HeldGrants,
    private readonly topics: TopicFollowers,
    private readonly lists: Lists,
    private readonly sealedReferences: SealedReferences,
    private readonly webhooks: EventWebhooks,
  ) {}

  async update(
    transaction: Transaction,
    { tenant, activity, receivedAt }: Incoming,
    document: JsonObject,
  ): Promise<Outcome> {
    const actor = parseActor(document);
    if (!actor.ok) return refused(actor.reason);
    await this.remoteActors.update(transaction, tenant, activity.actor, document, receivedAt);
    return applied();
  }

  async delete(transaction: Transaction, { tenant, activity: { actor } }: Incoming): Promise<Outcome> {
    await this.forget(transaction, tenant, actor);
    return applied();
  }

  /** Takes an actor that is gone out of everything in the tenant. */
  async forget(transaction: Transaction, tenant: Tenant, actor: string): Promise<void> {
    await this.remoteActors.forget(transaction, tenant, actor);
    await this.followers.removeEverywhere(transaction, tenant, actor);
    await this.following.removeEverywhere(transaction, tenant, actor);
    await this.topics.removeEverywhere(transaction, tenant, actor);
    await this.lists.removeAllFrom(transaction, tenant, actor);
    await this.reactions.removeAllOf(transaction, tenant, actor);
    await this.grants.revokeAllHeldBy(transaction, tenant, actor);
    await this.held.revokeAllFrom(transaction, tenant, actor);
    await this.ties.endAllWith(transaction, tenant, actor);
    await this.sealedReferences.forget(transaction, tenant, actor);
    await this.objects.buryAllOf(transaction, tenant, actor);
    // Last: burying waits for any event that is being made of one of their comments, which this then finds.
    await this.webhooks.forget(transaction, tenant, actor);
  }
}

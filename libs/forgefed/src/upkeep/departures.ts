import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { EventWebhooks, Followers, Following, ObjectStore, RemoteActors, TopicFollowers } from '#federation';
import { Grants, HeldGrants, Ties } from '#forgefed/access';
import { Lists } from '#forgefed/engine';
import { Reactions, SealedReferences } from '#forgefed/social';
import { CommentStore } from '#forgefed/trackers';
import type { Transaction } from '#store';

/** Takes an actor that is gone out of everything in a tenant. */
@Injectable()
export class Departures {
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
    private readonly comments: CommentStore,
  ) {}

  async forget(transaction: Transaction, tenant: Tenant, actor: string): Promise<void> {
    await this.remoteActors.forget(transaction, tenant, actor);
    await this.followers.removeEverywhere(transaction, tenant, actor);
    await this.following.removeEverywhere(transaction, tenant, actor);
    await this.topics.removeEverywhere(transaction, tenant, actor);
    await this.lists.removeAllFrom(transaction, tenant, actor);
    await this.comments.removeAllBy(transaction, tenant, actor);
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

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { omit } from '#activitystreams';
import { ActorDocuments, type LocalActor, LocalActors, type Outgoing } from '#federation';
import { sql, type Transaction } from '#store';
import { Changes, isOpen } from '../../engine/events/event-store.js';
import { Feeds } from '../../resources/actors/feed-actors.js';
import { audienceOfFeed } from './feed-entries.js';

/** Carries a change of an actor through to its feeds and to search. */
@Injectable()
export class FeedOwners {
  constructor(
    private readonly actors: LocalActors,
    private readonly documents: ActorDocuments,
    private readonly feeds: Feeds,
    private readonly changes: Changes,
  ) {}

  async created(transaction: Transaction, tenant: Tenant, owner: LocalActor, creator?: string): Promise<void> {
    await this.feeds.provide(transaction, tenant, owner);
    await this.changes.note(transaction, owner.id, 'actor', { creator });
  }

  /** Returns what its feeds must tell their followers. */
  async changed(transaction: Transaction, tenant: Tenant, owner: LocalActor): Promise<Outgoing[]> {
    await this.changes.note(transaction, owner.id, 'actor', {});
    const send: Outgoing[] = [];
    for (const feed of await this.feeds.follow(transaction, tenant, owner)) {
      if (owner.deletedAt) await this.actors.markDeleted(transaction, feed);
      // Describing a feed would make its keys, which one that nobody follows does not need.
      if (!(await transaction.row(sql`SELECT FROM followers WHERE actor_id = ${feed.id} LIMIT 1`))) continue;
      if (owner.deletedAt) {
        send.push({
          from: feed,
          document: { type: 'Delete', ...audienceOfFeed(feed), object: feed.uri },
          isHarmless: true,
        });
      } else if (isOpen(owner)) {
        const object = omit(await this.documents.describe(tenant, feed, transaction), '@context');
        send.push({ from: feed, document: { type: 'Update', ...audienceOfFeed(feed), object } });
      }
    }
    return send;
  }
}

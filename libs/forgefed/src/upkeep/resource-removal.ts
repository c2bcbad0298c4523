import { Injectable } from '@nestjs/common';
import { Acquaintances, followersOf, type LocalActor, LocalActors, type Outgoing, tombstone } from '#federation';
import { sql, type Transaction } from '#store';
import { type Occasion, TieChanges } from '../access/ties/tie-changes.js';
import { Ties } from '../access/ties/ties.js';
import { FeedOwners } from '../discovery/feeds/feed-owners.js';
import { Companions } from '../resources/actors/own-trackers.js';
import { AttachedRepositories } from '../resources/forges/attached-repositories.js';
import { forkedFrom } from '../resources/forks/forks.inbox.js';
import { Repositories } from '../resources/repositories/repositories.js';
import { Upstreams } from '../resources/repositories/upstreams.js';
import { Items } from '../trackers/items/items.js';

@Injectable()
export class ResourceRemoval {
  constructor(
    private readonly actors: LocalActors,
    private readonly acquaintances: Acquaintances,
    private readonly ties: Ties,
    private readonly changes: TieChanges,
    private readonly repositories: Repositories,
    private readonly companions: Companions,
    private readonly items: Items,
    private readonly upstreams: Upstreams,
    private readonly attached: AttachedRepositories,
    private readonly feedOwners: FeedOwners,
  ) {}

  /** The caller holds its lock. Returns what it must still say, which `asker` is among those who hear. */
  async remove(
    transaction: Transaction,
    occasion: Occasion,
    asker: string,
  ): Promise<{ deleted: LocalActor; send: Outgoing[] }> {
    const { tenant, recipient, uri } = occasion;
    const ties = await this.ties.where(transaction, recipient, sql`state <> 'ended'`);
    const endings = await this.changes.withdraw(transaction, occasion, ties, 'It has been deleted.');
    const deleted = await this.actors.markDeleted(transaction, recipient);
    await this.repositories.discard(transaction, recipient);
    await this.attached.detach(transaction, recipient);
    await this.items.removeAllOf(transaction, recipient);
    const unfollow = await this.upstreams.unwatch(transaction, recipient, recipient.uri);
    const trackers = await this.companions.follow(transaction, tenant, deleted);
    // They still need its key, to verify what follows.
    await this.acquaintances.addFollowers(transaction, recipient);
    await this.acquaintances.add(transaction, recipient, [asker, ...ties.map(({ otherUri }) => otherUri)]);
    const farewells = [recipient, ...trackers.map(([tracker]) => tracker)].map((from) => ({
      from,
      document: {
        type: 'Delete',
        to: [followersOf(from)],
        bcc: forkedFrom(from),
        object: tombstone(from.uri, from.type),
        fulfills: uri,
      },
      isPublic: true,
      isHarmless: true,
    }));
    return {
      deleted,
      send: [...endings, ...unfollow, ...farewells, ...(await this.feedOwners.changed(transaction, tenant, deleted))],
    };
  }
}

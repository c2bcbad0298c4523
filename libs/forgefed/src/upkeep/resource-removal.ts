import { Injectable } from '@nestjs/common';
import { Acquaintances, followersOf, type LocalActor, LocalActors, type Outgoing, tombstone } from '#federation';
import { TieChanges, Ties, type Trigger } from '#forgefed/access';
import { DomainEvents } from '#forgefed/engine';
import { AttachedRepositories, Feeds, forkedFrom, OwnTrackers, Repositories, Upstreams } from '#forgefed/resources';
import { Items } from '#forgefed/trackers';
import { sql, type Transaction } from '#store';

@Injectable()
export class ResourceRemoval {
  constructor(
    private readonly actors: LocalActors,
    private readonly acquaintances: Acquaintances,
    private readonly ties: Ties,
    private readonly changes: TieChanges,
    private readonly repositories: Repositories,
    private readonly ownTrackers: OwnTrackers,
    private readonly items: Items,
    private readonly upstreams: Upstreams,
    private readonly attached: AttachedRepositories,
    private readonly feeds: Feeds,
    private readonly events: DomainEvents,
  ) {}

  /** The caller holds its lock. Returns what it must still say, which `asker` is among those who hear. */
  async remove(
    transaction: Transaction,
    trigger: Trigger,
    asker: string,
  ): Promise<{ deleted: LocalActor; send: Outgoing[] }> {
    const { tenant, recipient, uri } = trigger;
    const ties = await this.ties.where(transaction, recipient, sql`state <> 'ended'`);
    const endings = await this.changes.withdraw(transaction, trigger, ties, 'It has been deleted.');
    const deleted = await this.actors.markDeleted(transaction, recipient);
    await this.repositories.discard(transaction, recipient);
    await this.attached.detach(transaction, recipient);

    const unfollow = await this.upstreams.unwatch(transaction, recipient, recipient.uri);
    const gone = [
      recipient,
      ...(await this.ownTrackers.follow(transaction, tenant, deleted)).map(([tracker]) => tracker),
    ];
    for (const manager of gone) await this.items.removeAllOf(transaction, manager);
    await this.events.record({ transaction, tenant, resource: deleted, cause: { actor: asker } }, 'actor.deleted', {});
    // They still need its key, to verify what follows.
    await this.acquaintances.addFollowers(transaction, recipient);
    await this.acquaintances.add(transaction, recipient, [asker, ...ties.map(({ otherUri }) => otherUri)]);
    const farewells = gone.map((from) => ({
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
      send: [...endings, ...unfollow, ...farewells, ...(await this.feeds.follow(transaction, tenant, deleted))],
    };
  }
}

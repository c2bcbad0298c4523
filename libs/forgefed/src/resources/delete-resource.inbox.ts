import { Injectable } from '@nestjs/common';
import { Acquaintances, followersOf, LocalActors, principalOf, tombstone } from '#federation';
import { sql, type Transaction } from '#store';
import type { Evidence } from '../access/chain-reader.js';
import { GuardedHandler } from '../access/guarded-handler.js';
import { TieChanges } from '../access/tie-changes.js';
import { Ties } from '../access/ties.js';
import { FeedOwners } from '../feeds/feed-owners.js';
import { Attachments } from '../forges/attachments.js';
import { forkedFrom } from '../forks/forks.inbox.js';
import { Upstreams } from '../forks/upstreams.js';
import { Items } from '../items/items.js';
import { HOSTED_RESOURCES } from '../links/tie-kinds.js';
import { Repositories } from '../repositories/repositories.js';
import { accepted, type Incoming, type Outcome, rejected } from '../rules/inbox-handler.js';
import { Companions } from '../services/companions.js';

@Injectable()
export class DeleteResourceInboxHandler extends GuardedHandler {
  readonly route = { activities: ['Delete'], recipients: HOSTED_RESOURCES, about: 'recipient' } as const;

  constructor(
    private readonly actors: LocalActors,
    private readonly acquaintances: Acquaintances,
    private readonly ties: Ties,
    private readonly changes: TieChanges,
    private readonly repositories: Repositories,
    private readonly companions: Companions,
    private readonly items: Items,
    private readonly upstreams: Upstreams,
    private readonly attachments: Attachments,
    private readonly feedOwners: FeedOwners,
  ) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { tenant, recipient, uri } = incoming;
    const forbidden = await this.access.forbids(transaction, incoming, 'admin', evidence);
    if (forbidden) return forbidden;
    if (principalOf(recipient.uri))
      return rejected(
        incoming,
        'It came with its repository, and goes with it. An Edit of that can stop it being named.',
      );
    const ties = await this.ties.where(transaction, recipient, sql`state <> 'ended'`);
    const endings = await this.changes.withdraw(transaction, incoming, ties, 'It has been deleted.');
    const deleted = await this.actors.markDeleted(transaction, recipient);
    await this.repositories.discard(transaction, recipient);
    await this.attachments.detach(transaction, recipient);
    await this.items.removeAllOf(transaction, recipient);
    const unfollow = await this.upstreams.unwatch(transaction, recipient, recipient.uri);
    const trackers = await this.companions.follow(transaction, tenant, deleted);
    // They still need its key, to verify what follows.
    await this.acquaintances.addFollowers(transaction, recipient);
    await this.acquaintances.add(transaction, recipient, [
      incoming.activity.actor,
      ...ties.map(({ otherUri }) => otherUri),
    ]);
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
      ...accepted(
        incoming,
        {},
        ...endings,
        ...unfollow,
        ...farewells,
        ...(await this.feedOwners.changed(transaction, tenant, deleted)),
      ),
      recipient: deleted,
    };
  }
}

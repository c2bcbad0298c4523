import { Injectable } from '@nestjs/common';
import { Acquaintances, followersOf, LocalActors, tombstone } from '#federation';
import { sql, type Transaction } from '#store';
import type { Evidence } from '../access/chain-reader.js';
import { GuardedHandler } from '../access/guarded-handler.js';
import { TieChanges } from '../access/tie-changes.js';
import { Ties } from '../access/ties.js';
import { HOSTED_RESOURCES } from '../links/tie-kinds.js';
import { Repositories } from '../repositories/repositories.js';
import { accepted, type Incoming, type Outcome } from '../rules/inbox-handler.js';

@Injectable()
export class DeleteResourceInboxHandler extends GuardedHandler {
  readonly route = { activities: ['Delete'], recipients: HOSTED_RESOURCES, about: 'recipient' } as const;

  constructor(
    private readonly actors: LocalActors,
    private readonly acquaintances: Acquaintances,
    private readonly ties: Ties,
    private readonly changes: TieChanges,
    private readonly repositories: Repositories,
  ) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { recipient, uri } = incoming;
    const forbidden = await this.access.forbids(transaction, incoming, 'admin', evidence);
    if (forbidden) return forbidden;
    const ties = await this.ties.where(transaction, recipient, sql`state <> 'ended'`);
    const endings = await this.changes.withdraw(transaction, incoming, ties, 'It has been deleted.');
    const deleted = await this.actors.markDeleted(transaction, recipient);
    await this.repositories.discard(transaction, recipient);
    // They still need its key, to verify what follows.
    await this.acquaintances.addFollowers(transaction, recipient);
    await this.acquaintances.add(transaction, recipient, [
      incoming.activity.actor,
      ...ties.map(({ otherUri }) => otherUri),
    ]);
    const farewell = {
      type: 'Delete',
      to: [followersOf(recipient)],
      object: tombstone(recipient.uri, recipient.type),
      fulfills: uri,
    };
    return {
      ...accepted(incoming, {}, ...endings, { from: recipient, document: farewell, isPublic: true, isHarmless: true }),
      recipient: deleted,
    };
  }
}

import { RESOURCE_TYPES } from '#activitystreams';
import { ObjectStore } from '#federation';
import { accepted, applied, type InboxHandler, InboxRoute, type Incoming, type Outcome } from '#forgefed/engine';
import type { Transaction } from '#store';
import { REACTIONS, Reactions } from './reactions.js';

@InboxRoute({
  activity: 'Undo',
  antecedent: REACTIONS,
  unless: [{ recipient: 'Application' }, { object: 'item', item: 'Ticket' }],
})
export class UndoReactionInboxHandler implements InboxHandler {
  constructor(
    private readonly objects: ObjectStore,
    private readonly reactions: Reactions,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, antecedent } = incoming;
    if (antecedent?.objectId === undefined) return applied();
    const { objectId, type, actor } = antecedent;
    const isStar = objectId === recipient.uri && RESOURCE_TYPES.has(recipient.type);
    // Only in the owner's lane is the Undo sure to come after what it undoes, and before a later reaction.
    if (!isStar && (await this.objects.find(tenant, objectId, transaction))?.ownerUri !== recipient.uri)
      return applied();
    await this.reactions.remove(transaction, tenant, objectId, type, actor);
    return isStar ? accepted(incoming) : applied();
  }
}

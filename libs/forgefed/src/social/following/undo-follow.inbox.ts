import { Followers } from '#federation';
import { accepted, applied, type InboxHandler, InboxRoute, type Incoming, type Outcome } from '#forgefed/engine';
import type { Transaction } from '#store';

@InboxRoute({
  activity: 'Undo',
  antecedent: 'Follow',
  unless: [{ recipient: 'Application' }, { object: 'item', item: 'Ticket' }],
})
export class UndoFollowInboxHandler implements InboxHandler {
  constructor(private readonly followers: Followers) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity, antecedent } = incoming;
    if (antecedent?.objectId !== recipient.uri) return applied();
    await this.followers.remove(transaction, recipient, activity.actor);
    return accepted(incoming);
  }
}

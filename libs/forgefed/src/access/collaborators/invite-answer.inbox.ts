import { idOf, itemIdIn } from '#activitystreams';
import { applied, type InboxHandler, InboxRoute, type Incoming, NONE, type Outcome, waiting } from '#forgefed/engine';
import type { Transaction } from '#store';
import { Invitations } from './invitations.js';

/** Anyone can send an Invite. It becomes an invitation when its resource accepts it, and stops being one when that rejects it. */
@InboxRoute({
  activity: ['Accept', 'Reject'],
  recipient: 'Person',
  antecedent: ['Invite', NONE],
  unless: { antecedent: NONE, objectType: 'Follow' },
})
export class InviteAnswerInboxHandler implements InboxHandler {
  constructor(private readonly invitations: Invitations) {}

  async apply(transaction: Transaction, { recipient, activity, antecedent }: Incoming): Promise<Outcome> {
    const { type, actor, objectId, document } = activity;
    if (!antecedent && idOf(document.target) === recipient.uri)
      return waiting('The Invite that it confirms has not arrived.');
    if (antecedent?.type !== 'Invite' || antecedent.objectId !== recipient.uri || objectId === undefined)
      return applied();
    const target = idOf(antecedent.document.target) ?? '';
    // An Invite to one of its items asks for a review.
    if ((target !== actor && !target.startsWith(`${actor}/`)) || itemIdIn(target)) return applied();
    await (type === 'Accept'
      ? this.invitations.open(transaction, recipient, objectId)
      : this.invitations.close(transaction, recipient, objectId));
    return applied();
  }
}

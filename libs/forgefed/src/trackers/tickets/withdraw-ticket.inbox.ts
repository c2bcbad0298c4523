import { TRACKERS } from '#forgefed/access';
import { checkAccess, type InboxHandler, InboxRoute, type Incoming, type Outcome, rejected } from '#forgefed/engine';
import type { Transaction } from '#store';
import { changing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { Resolutions } from './resolutions.js';

/** Closing needs `triage`, but an author can close their own ticket by taking back its Offer. */
@InboxRoute({ activity: 'Undo', recipient: TRACKERS, antecedent: 'Offer', target: 'recipient' })
export class WithdrawTicketInboxHandler implements InboxHandler {
  readonly requires = changing('report');

  constructor(
    private readonly items: Items,
    private readonly resolutions: Resolutions,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity, antecedent } = incoming;
    const ticket = await this.items.byKey(transaction, recipient, 'Ticket', antecedent?.id);
    if (ticket?.properties.attributedTo !== activity.actor)
      return rejected(incoming, 'That Offer has opened no ticket of yours.');
    const obstacle = await checkAccess(transaction, incoming, {
      ...changing('report'),
      item: { ...ticket, author: activity.actor },
    });
    return obstacle ?? this.resolutions.set(transaction, incoming, ticket, 'closed');
  }
}

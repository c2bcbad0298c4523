import { objectOf } from '#activitystreams';
import {
  commandFor,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  NONE,
  type Outcome,
  rejected,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { attachedOffers } from '../items/embedded-lists.js';
import { changing } from '../items/item-roles.js';
import { ItemNews } from '../items/news.js';
import { offeredTicket, parseTicket } from './ticket-form.js';
import { Tickets } from './tickets.js';

@InboxRoute({ activity: ['Offer', 'Create'], recipient: 'TicketTracker', objectType: 'Ticket', target: 'recipient' })
export class OpenIssueInboxHandler implements InboxHandler {
  readonly requires = changing('report');

  constructor(
    private readonly tickets: Tickets,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const properties = parseTicket(incoming);
    if (!properties.ok) return rejected(incoming, properties.reason);
    if (attachedOffers(objectOf(incoming.activity.document.object) ?? {}).length > 0)
      return rejected(incoming, 'This tracks issues. A merge request goes to the repository\'s "sendPatchesTo".');
    const ticket = await this.tickets.open(
      commandFor(transaction, incoming),
      offeredTicket(incoming, properties.value),
    );
    return this.news.accepted(transaction, incoming, ticket, { result: ticket.uri });
  }
}

@InboxRoute({ activity: 'Offer', recipient: 'Repository', objectType: 'Ticket', target: ['recipient', NONE] })
export class MisdirectedTicketInboxHandler implements InboxHandler {
  apply(_transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    return Promise.resolve(
      rejected(
        incoming,
        'This Repository does not take Offer activities. Tickets go to its "ticketsTrackedBy" or "sendPatchesTo".',
      ),
    );
  }
}

import { Injectable } from '@nestjs/common';
import { objectOf } from '#activitystreams';
import type { Transaction } from '#store';
import type { Role } from '../../access/roles.js';
import { type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { RequestHandler } from '../items/item-handler.js';
import { acceptedOpenly } from '../items/news.js';
import { attachedOffers } from '../merge-requests/merge-offer.js';
import { opensTicket, parseTicket, Tickets } from './tickets.js';

@Injectable()
export class OpenIssueInboxHandler extends RequestHandler {
  readonly route = {
    activities: ['Offer', 'Create'],
    objects: ['Ticket'],
    recipients: ['TicketTracker'],
    when: opensTicket,
  };

  constructor(private readonly tickets: Tickets) {
    super();
  }

  protected roleFor = (): Role => 'report';

  protected async grant(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const properties = parseTicket(incoming);
    if (!properties.ok) return rejected(incoming, properties.reason);
    if (attachedOffers(objectOf(incoming.activity.document.object) ?? {}).length > 0)
      return rejected(incoming, 'This tracks issues. A merge request goes to the repository\'s "sendPatchesTo".');
    const ticket = await this.tickets.open(transaction, incoming, properties.value);
    return { ...acceptedOpenly(incoming, ticket, { result: ticket.uri }), event: { type: 'ticket.opened', ticket } };
  }
}

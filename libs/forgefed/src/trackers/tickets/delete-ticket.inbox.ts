import { accepted, commandFor, type InboxHandler, InboxRoute, type Incoming, type Outcome } from '#forgefed/engine';
import type { Transaction } from '#store';
import { changing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { deletionOf } from '../items/news.js';
import { Tickets } from './tickets.js';

@InboxRoute({ activity: 'Delete', object: 'item', item: 'Ticket' })
export class DeleteTicketInboxHandler implements InboxHandler {
  readonly requires = changing('admin');

  constructor(
    private readonly items: Items,
    private readonly tickets: Tickets,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const ticket = await this.items.live(transaction, incoming.item?.uri, 'Ticket');
    await this.tickets.remove(commandFor(transaction, incoming), ticket);
    return accepted(incoming, {}, deletionOf(incoming.recipient, ticket));
  }
}

import { Injectable } from '@nestjs/common';
import { accepted, commandFor, type Outcome, rejected, type ResourceRequest } from '#forgefed/engine';
import type { Transaction } from '#store';
import type { Item } from '../items/item.js';
import { RESOLVABLE } from '../items/item-documents.js';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';
import { resolutionOf, Tickets } from './tickets.js';

/** Grants requests to close, merge or reopen. */
@Injectable()
export class Resolutions {
  constructor(
    private readonly items: Items,
    private readonly tickets: Tickets,
    private readonly news: ItemNews,
  ) {}

  async set(
    transaction: Transaction,
    request: ResourceRequest,
    item: Item<(typeof RESOLVABLE)[number]>,
    state: 'open' | 'closed' | 'merged',
    mergedHash?: string,
  ): Promise<Outcome> {
    if (item.state === 'merged') return rejected(request, 'That merge request has been merged.');
    if (item.state === state) return accepted(request);
    const command = commandFor(transaction, request);
    await (item.type === 'Ticket'
      ? this.tickets.setState(command, item, state, mergedHash)
      : this.items.update(transaction, item, resolutionOf(command, state), state));
    return this.news.accepted(transaction, request, item);
  }
}

import { Injectable } from '@nestjs/common';
import type { Transaction } from '#store';
import type { Role } from '../../access/roles.js';
import { accepted, type Incoming, type Outcome } from '../../engine/inbox/inbox-handler.js';
import { Upstreams } from '../../resources/repositories/upstreams.js';
import { ItemHandler, onItem } from '../items/item-handler.js';
import { type Item, under } from '../items/items.js';
import { deletionOf } from '../items/news.js';
import { isMergeRequest } from '../merge-requests/merge-offer.js';
import { PatchSets } from '../merge-requests/patch-sets.js';
import { milestoneNews } from '../planning/ticket-planning.js';
import { Confidants } from './confidants.js';
import { dependencyNews } from './dependencies.inbox.js';

@Injectable()
export class DeleteTicketInboxHandler extends ItemHandler {
  readonly route = { activities: ['Delete'], when: onItem('Ticket') };

  constructor(
    private readonly upstreams: Upstreams,
    private readonly patchSets: PatchSets,
    private readonly confidants: Confidants,
  ) {
    super();
  }

  protected roleFor = (): Role => 'admin';

  protected async change(transaction: Transaction, incoming: Incoming, ticket: Item): Promise<Outcome> {
    const { tenant, recipient } = incoming;
    const dependencies = await this.items.where(transaction, under(ticket, 'TicketDependency'));
    if (isMergeRequest(ticket)) await this.patchSets.discard(transaction, tenant, recipient, ticket);
    if (ticket.isConfidential) await this.confidants.revise(transaction, recipient, ticket);
    await this.items.remove(transaction, ticket);
    return accepted(
      incoming,
      {},
      deletionOf(recipient, ticket),
      ...dependencies.flatMap((dependency) => dependencyNews(recipient, dependency, 'Remove')),
      ...milestoneNews(recipient, ticket, undefined),
      ...(await this.upstreams.unwatch(transaction, recipient, ticket.uri)),
    );
  }
}

import type { Tenant } from '#accounts';
import { idOf, objectOf } from '#activitystreams';
import type { FetchContext } from '#federation';
import { TRACKERS } from '#forgefed/access';
import {
  accepted,
  denied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  Lists,
  type Outcome,
  rejected,
} from '#forgefed/engine';
import { type Found, Lookup, managerOf } from '#forgefed/resources';
import { sql, type Transaction } from '#store';
import type { Ticket } from '../items/item.js';
import { changing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';
import { dependencyNews } from './dependency-news.js';

/** Only the side that depends has a say. */
@InboxRoute({ activity: 'Offer', recipient: TRACKERS, objectType: 'TicketDependency', target: 'recipient' })
export class OfferDependencyInboxHandler implements InboxHandler<Found> {
  readonly requires = changing('triage');

  constructor(
    private readonly lookup: Lookup,
    private readonly items: Items,
    private readonly lists: Lists,
    private readonly news: ItemNews,
  ) {}

  resolve({ activity }: Incoming, fetchContext: FetchContext): Promise<Found> {
    return this.lookup.typed(fetchContext, idOf(objectOf(activity.document.object)?.object), 'Ticket', activity.actor);
  }

  async apply(transaction: Transaction, incoming: Incoming, found: Found): Promise<Outcome> {
    const { tenant, recipient, activity, item } = incoming;
    if (item?.type !== 'Ticket' || idOf(objectOf(activity.document.object)?.subject) !== item.uri)
      return rejected(incoming, '"subject" must be a ticket of this tracker.');
    if (!found.ok) return denied(incoming, found);
    if (item.isConfidential || found.document.isConfidential)
      return rejected(incoming, 'A dependency would show it, so a confidential ticket cannot be part of one.');
    const ticket = await this.items.live(transaction, item.uri, 'Ticket');
    const [other, manager] = [found.id, managerOf(found.document)];
    const standing = await this.items.byKey(transaction, ticket, 'TicketDependency', other);
    if (standing) return accepted(incoming, { result: standing.uri });
    if (await this.dependsOn(transaction, tenant, other, ticket))
      return rejected(incoming, 'That dependency would make a cycle.');

    const dependency = await this.items.create(transaction, recipient, {
      type: 'TicketDependency',
      parent: ticket,
      key: other,
      properties: {
        attributedTo: activity.actor,
        subject: ticket.uri,
        relationship: 'dependsOn',
        object: other,
        objectManagedBy: manager,
      },
    });
    if (manager === recipient.uri)
      await this.lists.add(transaction, recipient, `${other}/dependants`, dependency.uri, recipient.uri);
    return this.news.accepted(
      transaction,
      incoming,
      ticket,
      { result: dependency.uri },
      ...dependencyNews(recipient, dependency, 'Add'),
    );
  }

  /** As far as this tenant's own tickets show. */
  private async dependsOn(transaction: Transaction, tenant: Tenant, start: string, goal: Ticket): Promise<boolean> {
    const path = await transaction.row(sql`
      WITH RECURSIVE reached(uri) AS (
        SELECT ${start}::text
        UNION SELECT key FROM reached JOIN items ON topic_uri = reached.uri
        WHERE type = 'TicketDependency' AND deleted_at IS NULL AND starts_with(reached.uri, ${`${tenant.origin}/`})
      )
      SELECT FROM reached WHERE uri = ${goal.uri} LIMIT 1`);
    return path !== undefined;
  }
}

@InboxRoute({ activity: 'Delete', object: 'item', item: 'TicketDependency' })
export class DeleteDependencyInboxHandler implements InboxHandler {
  readonly requires = changing('triage');

  constructor(
    private readonly items: Items,
    private readonly lists: Lists,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient } = incoming;
    const dependency = await this.items.live(transaction, incoming.item?.uri, 'TicketDependency');
    await this.items.remove(transaction, dependency);
    await this.lists.remove(transaction, `${dependency.properties.object}/dependants`, dependency.uri, recipient.uri);
    return this.news.accepted(
      transaction,
      incoming,
      dependency,
      {},
      ...dependencyNews(recipient, dependency, 'Remove'),
    );
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { idOf, type JsonObject, objectOf } from '#activitystreams';
import type { FetchContext, Fetched, LocalActor, Outgoing } from '#federation';
import { sql, type Transaction } from '#store';
import { Lookup, managerOf } from '../../access/lookup/lookup.js';
import type { Role } from '../../access/roles.js';
import { TRACKERS } from '../../access/tie-kinds.js';
import { accepted, denied, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { Lists } from '../../engine/lists.js';
import { type Checked, ItemHandler, offering, onItem } from '../items/item-handler.js';
import type { Item } from '../items/items.js';
import { acceptedOpenly } from '../items/news.js';

const DEPENDENCY = 'TicketDependency';

/** Tells the tracker of the other ticket. A private tracker tells nobody what it depends on. */
export function dependencyNews(
  tracker: LocalActor,
  { uri, key, properties }: Item,
  type: 'Add' | 'Remove',
): Outgoing[] {
  const other = idOf(properties.objectManagedBy);
  if (other === undefined || other === tracker.uri || tracker.visibility === 'private') return [];
  const object = { id: uri, type: DEPENDENCY, subject: properties.subject, relationship: 'dependsOn', object: key };
  return [{ from: tracker, document: { type, to: [other], object, target: key }, isPublic: true }];
}

/** Only the side that depends has a say. */
@Injectable()
export class OfferDependencyInboxHandler extends ItemHandler<Fetched<{ document: JsonObject }>> {
  readonly route = { activities: ['Offer'], recipients: TRACKERS, when: offering(DEPENDENCY) };

  constructor(
    private readonly lookup: Lookup,
    private readonly lists: Lists,
  ) {
    super();
  }

  protected override lookUp(
    { activity }: Incoming,
    fetchContext: FetchContext,
  ): Promise<Fetched<{ document: JsonObject }>> {
    return this.lookup.typed(fetchContext, idOf(objectOf(activity.document.object)?.object), 'Ticket', activity.actor);
  }

  protected roleFor = (): Role => 'triage';

  protected async change(
    transaction: Transaction,
    incoming: Incoming,
    ticket: Item,
    { found }: Checked<Fetched<{ document: JsonObject }>>,
  ): Promise<Outcome> {
    const { tenant, recipient, activity } = incoming;
    if (ticket.type !== 'Ticket' || idOf(objectOf(activity.document.object)?.subject) !== ticket.uri)
      return rejected(incoming, '"subject" must be a ticket of this tracker.');
    if (!found.ok) return denied(incoming, found);
    if (ticket.isConfidential || found.document.isConfidential)
      return rejected(incoming, 'A dependency would show it, so a confidential ticket cannot be part of one.');
    const [other = '', manager] = [idOf(found.document), managerOf(found.document)];
    const standing = await this.items.child(transaction, ticket, DEPENDENCY, other);
    if (standing) return accepted(incoming, { result: standing.uri });
    if (await this.dependsOn(transaction, tenant, other, ticket))
      return rejected(incoming, 'That dependency would make a cycle.');
    const dependency = await this.items.create(transaction, recipient, {
      type: DEPENDENCY,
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
    return acceptedOpenly(
      incoming,
      ticket,
      { result: dependency.uri },
      ...dependencyNews(recipient, dependency, 'Add'),
    );
  }

  /** As far as this tenant's own tickets show. */
  private async dependsOn(transaction: Transaction, tenant: Tenant, start: string, goal: Item): Promise<boolean> {
    const path = await transaction.row(sql`
      WITH RECURSIVE reached(uri) AS (
        SELECT ${start}::text
        UNION SELECT key FROM reached JOIN items ON topic_uri = reached.uri
        WHERE type = ${DEPENDENCY} AND deleted_at IS NULL AND starts_with(reached.uri, ${`${tenant.origin}/`})
      )
      SELECT FROM reached WHERE uri = ${goal.uri} LIMIT 1`);
    return path !== undefined;
  }
}

@Injectable()
export class DeleteDependencyInboxHandler extends ItemHandler {
  readonly route = { activities: ['Delete'], when: onItem(DEPENDENCY) };

  constructor(private readonly lists: Lists) {
    super();
  }

  protected roleFor = (): Role => 'triage';

  protected async change(transaction: Transaction, incoming: Incoming, dependency: Item): Promise<Outcome> {
    const { recipient } = incoming;
    await this.items.remove(transaction, dependency);
    await this.lists.remove(transaction, `${dependency.key ?? ''}/dependants`, dependency.uri, recipient.uri);
    return acceptedOpenly(incoming, dependency, {}, ...dependencyNews(recipient, dependency, 'Remove'));
  }
}

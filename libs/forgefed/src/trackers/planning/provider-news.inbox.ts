import { Injectable } from '@nestjs/common';
import { many, objectOf, sameOrigin } from '#activitystreams';
import { sql, type Transaction } from '#store';
import { TRACKERS } from '../../access/tie-kinds.js';
import { applied, type InboxHandler, type Incoming, type Outcome } from '../../engine/inbox/inbox-handler.js';
import { Items, under } from '../items/items.js';

/** What a tracker hears from the roadmap and the workflow that it follows. A deletion takes the thing off its tickets. */
@Injectable()
export class PlanningNewsInboxHandler implements InboxHandler {
  readonly route = {
    activities: ['Delete', 'Accept'],
    recipients: TRACKERS,
    when: ({ recipient: { relations }, activity: { actor, objectId }, antecedent }: Incoming): boolean =>
      [relations.trackerRoadmap, relations.trackerWorkflow].includes(actor) &&
      objectId !== actor &&
      !['Follow', 'Invite'].includes(antecedent?.type ?? ''),
  };

  constructor(private readonly items: Items) {}

  async apply(
    transaction: Transaction,
    { recipient, activity: { type, actor, objectId = '' } }: Incoming,
  ): Promise<Outcome> {
    if (type !== 'Delete' || !sameOrigin(objectId, actor)) return applied();
    const mentions = sql`${under(recipient, 'Ticket')} AND strpos(properties::text, ${JSON.stringify(objectId)}) > 0`;
    for (const ticket of await this.items.where(transaction, mentions)) {
      const { ticketMilestone = null, customFields } = ticket.properties;
      const kept = many(customFields).filter(
        (each) => ![objectOf(each)?.context, objectOf(each)?.fieldValue].includes(objectId),
      );
      await this.items.update(transaction, ticket, {
        ticketMilestone: ticketMilestone === objectId ? null : ticketMilestone,
        customFields: kept.length > 0 ? kept : null,
      });
    }
    return applied();
  }
}

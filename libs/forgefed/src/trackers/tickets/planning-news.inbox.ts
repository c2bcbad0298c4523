import { sameOrigin } from '#activitystreams';
import { PLANNERS, TRACKERS } from '#forgefed/access';
import {
  applied,
  commandFor,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  MAGNET,
  type Outcome,
} from '#forgefed/engine';
import { sql, type Transaction } from '#store';
import { Items } from '../items/items.js';
import { Tickets } from './tickets.js';

/** What the roadmap or the workflow that a tracker follows has deleted is taken off its tickets. */
@InboxRoute({
  activity: 'Delete',
  recipient: TRACKERS,
  sender: PLANNERS,
  object: 'other',
  unless: { objectType: ['Branch', MAGNET] },
})
export class PlanningNewsInboxHandler implements InboxHandler {
  constructor(
    private readonly items: Items,
    private readonly tickets: Tickets,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const {
      recipient,
      activity: { actor, objectId },
    } = incoming;
    if (objectId === undefined || !sameOrigin(objectId, actor)) return applied();
    const namesIt = sql`strpos(properties::text, ${JSON.stringify(objectId)}) > 0`;
    for (const ticket of await this.items.of(transaction, recipient, 'Ticket', namesIt)) {
      const { ticketMilestone, customFields = [] } = ticket.properties;
      const kept = customFields.filter(({ context, fieldValue }) => context !== objectId && fieldValue !== objectId);
      if (ticketMilestone !== objectId && kept.length === customFields.length) continue;
      await this.tickets.edit(commandFor(transaction, incoming), ticket, {
        ...(ticketMilestone === objectId && { ticketMilestone: null }),
        customFields: kept.length > 0 ? kept : null,
      });
    }
    return applied();
  }
}

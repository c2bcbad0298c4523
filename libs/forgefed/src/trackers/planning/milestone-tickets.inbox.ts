import { sameOrigin } from '#activitystreams';
import { applied, type InboxHandler, InboxRoute, type Incoming, Lists, type Outcome, rejected } from '#forgefed/engine';
import type { Transaction } from '#store';

/** A linked tracker says which of its tickets are in a milestone. */
@InboxRoute({ activity: ['Add', 'Remove'], recipient: 'Roadmap', item: 'Milestone', unless: { object: 'item' } })
export class MilestoneTicketsInboxHandler implements InboxHandler {
  constructor(private readonly lists: Lists) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const {
      recipient,
      activity: { type, actor, objectId },
      item,
    } = incoming;
    const isLinked = (await this.lists.holding(transaction, recipient, actor)).length > 0;
    if (!isLinked || !item || objectId === undefined || !sameOrigin(objectId, actor))
      return rejected(incoming, 'To put a ticket in a milestone, send its tracker an Edit of its "ticketMilestone".');
    const list = `${item.uri}/milestoneTickets`;
    await (type === 'Add'
      ? this.lists.add(transaction, recipient, list, objectId, actor)
      : this.lists.remove(transaction, list, objectId, actor));
    return applied();
  }
}

import { Injectable } from '@nestjs/common';
import { sameOrigin } from '#activitystreams';
import type { Transaction } from '#store';
import { applied, type InboxHandler, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { Lists } from '../../engine/lists.js';

/** A linked tracker says which of its tickets are in a milestone. */
@Injectable()
export class MilestoneTicketsInboxHandler implements InboxHandler {
  readonly route = {
    activities: ['Add', 'Remove'],
    recipients: ['Roadmap'],
    when: ({ item, activity }: Incoming): boolean => item?.type === 'Milestone' && activity.objectId !== item.uri,
  };

  constructor(private readonly lists: Lists) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const {
      recipient,
      activity: { type, actor, objectId = '' },
      item,
    } = incoming;
    const isLinked = (await this.lists.holding(transaction, recipient, actor)).length > 0;
    if (!isLinked || !sameOrigin(objectId, actor))
      return rejected(incoming, 'To put a ticket in a milestone, send its tracker an Edit of its "ticketMilestone".');
    const list = `${item?.uri ?? ''}/milestoneTickets`;
    await (type === 'Add'
      ? this.lists.add(transaction, recipient, list, objectId, actor)
      : this.lists.remove(transaction, list, objectId, actor));
    return applied();
  }
}

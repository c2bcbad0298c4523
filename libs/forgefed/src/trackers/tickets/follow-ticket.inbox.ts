import { idOf } from '#activitystreams';
import { TopicFollowers } from '#federation';
import { TRACKERS } from '#forgefed/access';
import {
  accepted,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  itemOf,
  type Outcome,
  type Requirement,
} from '#forgefed/engine';
import { Reactions } from '#forgefed/social';
import type { Transaction } from '#store';

/** Following and starring one ticket, and taking either back. */
@InboxRoute(
  { activity: ['Follow', 'Like'], object: 'item', item: 'Ticket' },
  { activity: 'Undo', recipient: TRACKERS, antecedent: ['Follow', 'Like'], object: 'item', item: 'Ticket' },
)
export class FollowTicketInboxHandler implements InboxHandler {
  readonly requires = ({ antecedent }: Incoming): Requirement | undefined =>
    antecedent ? undefined : { role: 'visit', to: 'follow' };

  constructor(
    private readonly followers: TopicFollowers,
    private readonly reactions: Reactions,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, activity, antecedent, rowId } = incoming;
    const { type, actor, document } = antecedent ?? activity;
    const ticket = itemOf(incoming).uri;
    if (antecedent)
      await (type === 'Follow'
        ? this.followers.remove(transaction, ticket, actor)
        : this.reactions.remove(transaction, tenant, ticket, type, actor));
    else
      await (type === 'Follow'
        ? this.followers.add(transaction, recipient, ticket, actor, idOf(document.capability))
        : this.reactions.add(transaction, tenant, activity, rowId));
    return accepted(incoming);
  }
}

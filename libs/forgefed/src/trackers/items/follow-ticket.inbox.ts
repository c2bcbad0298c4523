import { Injectable } from '@nestjs/common';
import { idOf } from '#activitystreams';
import { TopicFollowers } from '#federation';
import type { Transaction } from '#store';
import { roleOn } from '../../access/confidentiality.js';
import type { Evidence } from '../../access/grants/chain-reader.js';
import { GuardedHandler } from '../../access/policy.js';
import { accepted, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { Reactions } from '../../social/reactions/reactions.js';

const SUBSCRIPTIONS = ['Follow', 'Like'];

/** Following and starring one ticket, and taking either back. */
@Injectable()
export class FollowTicketInboxHandler extends GuardedHandler {
  readonly route = {
    activities: [...SUBSCRIPTIONS, 'Undo'],
    when: ({ activity, antecedent, item }: Incoming): boolean => {
      const { type, objectId } = antecedent ?? activity;
      return item?.type === 'Ticket' && objectId === item.uri && SUBSCRIPTIONS.includes(type);
    },
  };

  constructor(
    private readonly followers: TopicFollowers,
    private readonly reactions: Reactions,
  ) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { tenant, recipient, activity, antecedent, item, rowId } = incoming;
    const { type, actor, objectId: ticket = '', document } = antecedent ?? activity;
    if (antecedent) {
      await (type === 'Follow'
        ? this.followers.remove(transaction, ticket, actor)
        : this.reactions.remove(transaction, tenant, ticket, type, actor));
      return accepted(incoming);
    }
    const forbidden = await this.access.forbids(transaction, incoming, roleOn(item, actor, 'visit'), evidence);
    if (forbidden) return forbidden;
    if (item?.deletedAt) return rejected(incoming, 'That has been deleted.');
    await (type === 'Follow'
      ? this.followers.add(transaction, recipient, ticket, actor, idOf(document.capability))
      : this.reactions.add(transaction, tenant, activity, rowId));
    return accepted(incoming);
  }
}

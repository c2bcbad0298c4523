import { idsOf, originOf, RESOURCE_TYPES } from '#activitystreams';
import { ActorTypes } from '#forgefed/access';
import { type InboxHandler, InboxRoute, type Incoming, itemOf, NONE, type Outcome, rejected } from '#forgefed/engine';
import type { Transaction } from '#store';
import { changing, managing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';
import { Approvals } from './approvals.js';

const MAX_REVIEWERS = 50;

@InboxRoute({ activity: 'Invite', recipient: 'PatchTracker', item: 'Ticket', unless: { object: 'recipient' } })
export class RequestReviewInboxHandler implements InboxHandler {
  readonly requires = changing('triage');

  constructor(
    private readonly approvals: Approvals,
    private readonly types: ActorTypes,
    private readonly items: Items,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const ticket = await this.items.mergeRequestOf(transaction, itemOf(incoming));
    const { tenant, recipient, activity } = incoming;
    if (ticket.state !== 'open') return rejected(incoming, `That merge request is ${ticket.state}.`);
    const reviewers = [...new Set(idsOf(activity.document.object))];
    if (reviewers.length === 0 || reviewers.length > MAX_REVIEWERS || !reviewers.every(originOf))
      return rejected(incoming, `"object" must name from 1 to ${MAX_REVIEWERS} people.`);
    for (const reviewer of reviewers) {
      if (RESOURCE_TYPES.has((await this.types.known(transaction, tenant, reviewer)) ?? ''))
        return rejected(incoming, 'Only people can be asked for a review. Name the members of a team instead.');
    }
    const result: string[] = [];
    for (const reviewer of reviewers) {
      const earlier = await this.approvals.statusOf(transaction, ticket, reviewer);
      const changes = {
        reviewIsRequested: true,
        ...(earlier === 'dismissed' && { approvalStatus: 'dismissedAwaiting' as const }),
      };
      result.push((await this.approvals.set(transaction, recipient, ticket, reviewer, changes)).uri);
    }
    return this.news.accepted(transaction, incoming, ticket, {
      result: result.length > 1 ? result : result[0],
      to: reviewers,
    });
  }
}

@InboxRoute({ activity: 'Announce', recipient: 'PatchTracker', objectType: 'Review', item: 'Ticket' })
export class PendingReviewInboxHandler implements InboxHandler {
  readonly requires = changing('report');

  constructor(
    private readonly approvals: Approvals,
    private readonly items: Items,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const ticket = await this.items.mergeRequestOf(transaction, itemOf(incoming));
    const { recipient, activity } = incoming;
    const { uri } = await this.approvals.set(transaction, recipient, ticket, activity.actor, {
      newReviewInProgress: true,
    });
    return this.news.accepted(transaction, incoming, ticket, { result: uri });
  }
}

@InboxRoute({ activity: 'Undo', recipient: 'PatchTracker', antecedent: NONE, object: 'item', item: 'Approval' })
export class DismissReviewInboxHandler implements InboxHandler {
  readonly requires = managing;
  readonly undoesOthers = true;

  constructor(
    private readonly approvals: Approvals,
    private readonly items: Items,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const approval = await this.items.live(transaction, incoming.item?.uri, 'Approval');
    const ticket = await this.items.mergeRequestOf(transaction, approval);
    if (ticket.state === 'merged') return rejected(incoming, 'That merge request has been merged.');
    await this.approvals.set(transaction, incoming.recipient, ticket, approval.properties.attributedTo, {
      approvalStatus: 'dismissed',
      reviewIsRequested: false,
    });
    return this.news.accepted(transaction, incoming, ticket);
  }
}

import { Injectable } from '@nestjs/common';
import { idsOf, originOf, RESOURCE_TYPES } from '#activitystreams';
import type { Transaction } from '#store';
import { ActorTypes } from '../../access/actor-types.js';
import type { Role } from '../../access/roles.js';
import { type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { aboutItem, ItemHandler, onItem, roleToManage } from '../items/item-handler.js';
import type { Item } from '../items/items.js';
import { acceptedOpenly } from '../items/news.js';
import { APPROVAL, Approvals } from './approvals.js';

const MAX_REVIEWERS = 50;

@Injectable()
export class RequestReviewInboxHandler extends ItemHandler {
  readonly route = { activities: ['Invite'], recipients: ['PatchTracker'], when: aboutItem('Ticket') };

  constructor(
    private readonly approvals: Approvals,
    private readonly types: ActorTypes,
  ) {
    super();
  }

  protected roleFor = (): Role => 'triage';

  protected async change(transaction: Transaction, incoming: Incoming, ticket: Item): Promise<Outcome> {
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
      const earlier = (await this.items.child(transaction, ticket, APPROVAL, reviewer))?.properties.approvalStatus;
      const changes = {
        reviewIsRequested: true,
        ...(earlier === 'dismissed' && { approvalStatus: 'dismissedAwaiting' }),
      };
      result.push((await this.approvals.set(transaction, recipient, ticket, reviewer, changes)).uri);
    }
    return acceptedOpenly(incoming, ticket, { result: result.length > 1 ? result : result[0], to: reviewers });
  }
}

@Injectable()
export class PendingReviewInboxHandler extends ItemHandler {
  readonly route = {
    activities: ['Announce'],
    objects: ['Review'],
    recipients: ['PatchTracker'],
    when: aboutItem('Ticket'),
  };

  constructor(private readonly approvals: Approvals) {
    super();
  }

  protected roleFor = (): Role => 'report';

  protected async change(transaction: Transaction, incoming: Incoming, ticket: Item): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const { uri } = await this.approvals.set(transaction, recipient, ticket, activity.actor, {
      newReviewInProgress: true,
    });
    return acceptedOpenly(incoming, ticket, { result: uri });
  }
}

@Injectable()
export class DismissReviewInboxHandler extends ItemHandler {
  readonly route = { activities: ['Undo'], when: onItem(APPROVAL) };

  constructor(private readonly approvals: Approvals) {
    super();
  }

  protected roleFor = roleToManage;

  protected async change(transaction: Transaction, incoming: Incoming, { topicUri, key }: Item): Promise<Outcome> {
    const ticket = await this.items.get(topicUri, transaction);
    if (ticket.state === 'merged') return rejected(incoming, 'That merge request has been merged.');
    await this.approvals.set(transaction, incoming.recipient, ticket, key ?? '', {
      approvalStatus: 'dismissed',
      reviewIsRequested: false,
    });
    return acceptedOpenly(incoming, ticket);
  }
}

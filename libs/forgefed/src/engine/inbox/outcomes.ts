import { Injectable } from '@nestjs/common';
import { Forwarding, Outbox } from '#federation';
import type { Transaction } from '#store';
import { Events } from '../../discovery/webhooks/webhook-events.js';
import { SealedReferences } from '../../social/sealed/sealed-references.js';
import { audienceOfItem } from '../../trackers/items/news.js';
import { Confidants } from '../../trackers/tickets/confidants.js';
import { Lists } from '../lists.js';
import type { Incoming, Outcome, ResourceRequest } from './inbox-handler.js';

/** What follows from an outcome, in the transaction that reached it. */
@Injectable()
export class Aftermath {
  constructor(
    private readonly outbox: Outbox,
    private readonly forwarding: Forwarding,
    private readonly lists: Lists,
    private readonly confidants: Confidants,
    private readonly events: Events,
    private readonly sealedReferences: SealedReferences,
  ) {}

  async carryOut(
    transaction: Transaction,
    request: ResourceRequest & Partial<Pick<Incoming, 'antecedent'>>,
    outcome: Outcome,
  ): Promise<void> {
    const { tenant, recipient, activity, rowId } = request;
    if (outcome.kind === 'waiting') return;
    const { topic, event } = outcome;
    if (event) await this.events.emit(transaction, request, event);
    if (outcome.kind === 'applied')
      await this.sealedReferences.note(
        transaction,
        tenant,
        activity,
        request.uri,
        event?.comment ? undefined : event?.ticket?.uri,
      );
    await this.sealedReferences.settle(transaction, tenant, activity, request.antecedent);
    if (topic) {
      if (topic.isConfidential) await this.confidants.revise(transaction, recipient, topic);
      await this.forwarding.toFollowers(transaction, recipient, rowId, audienceOfItem(recipient, topic));
      if (activity.id)
        await this.lists.add(transaction, recipient, `${topic.topicUri}/history`, activity.id, recipient.uri);
    }
    await this.outbox.publishAll(transaction, tenant, outcome.send);
  }
}

import { Injectable } from '@nestjs/common';
import { Forwarding, Outbox } from '#federation';
import { Transaction } from '#store';
import { Lists } from '../items/lists.js';
import { audienceOfItem } from '../items/news.js';
import type { Outcome, ResourceRequest } from './inbox-handler.js';

/** What follows from an outcome, in the transaction that reached it. */
@Injectable()
export class Aftermath {
  constructor(
    private readonly outbox: Outbox,
    private readonly forwarding: Forwarding,
    private readonly lists: Lists,
  ) {}

  async carryOut(
    transaction: Transaction,
    { tenant, recipient, activity, rowId }: ResourceRequest,
    outcome: Outcome,
  ): Promise<void> {
    if (outcome.kind === 'waiting') return;
    const { topic } = outcome;
    if (topic) {
      await this.forwarding.toFollowers(transaction, recipient, rowId, audienceOfItem(recipient, topic));
      if (activity.id)
        await this.lists.add(transaction, recipient, `${topic.topicUri}/history`, activity.id, recipient.uri);
    }
    await this.outbox.publishAll(transaction, tenant, outcome.send);
  }
}

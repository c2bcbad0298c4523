import { Injectable } from '@nestjs/common';
import { idsOf } from '#activitystreams';
import type { Transaction } from '#store';
import { applied, type InboxHandler, type Incoming, type Outcome, refused } from '../../engine/inbox/inbox-handler.js';
import { Reports } from './reports.js';

/** Mastodon sends a report to the inbox of whoever is reported, who must not see it. */
@Injectable()
export class FlagInboxHandler implements InboxHandler {
  readonly route = { activities: ['Flag'] };

  constructor(private readonly reports: Reports) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    if (idsOf(incoming.activity.document.object).length === 0) return refused('It reports nothing.');
    await this.reports.add(transaction, incoming);
    return { ...applied(), isUnlisted: true };
  }
}

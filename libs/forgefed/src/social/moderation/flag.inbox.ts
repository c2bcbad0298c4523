import { idsOf } from '#activitystreams';
import { applied, type InboxHandler, InboxRoute, type Incoming, type Outcome, refused } from '#forgefed/engine';
import type { Transaction } from '#store';
import { Reports } from './reports.js';

/** Mastodon sends a report to the inbox of whoever is reported, who must not see it. */
@InboxRoute({ activity: 'Flag' })
export class FlagInboxHandler implements InboxHandler {
  constructor(private readonly reports: Reports) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    if (idsOf(incoming.activity.document.object).length === 0) return refused('It reports nothing.');
    await this.reports.add(transaction, incoming);
    return { ...applied(), isUnlisted: true };
  }
}

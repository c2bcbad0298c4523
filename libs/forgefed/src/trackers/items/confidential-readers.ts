import { Injectable } from '@nestjs/common';
import { type Activity, idOf, itemIdIn, objectOf } from '#activitystreams';
import { type FetchContext, type LocalActor, TopicFollowers } from '#federation';
import { isShownWidely, NOT_FOR_ALL, Ties } from '#forgefed/access';
import { GuardsOutbox, type OutboxGuard } from '#forgefed/engine';
import { Lookup } from '#forgefed/resources';
import { Problem } from '#platform';
import type { Transaction } from '#store';
import type { ItemRecord } from './item.js';
import { Items } from './items.js';

/** Those who hear of a confidential ticket. */
@Injectable()
export class ConfidentialReaders {
  constructor(
    private readonly items: Items,
    private readonly ties: Ties,
    private readonly followers: TopicFollowers,
  ) {}

  /** Its author, and the maintainers. */
  async of(transaction: Transaction, tracker: LocalActor, { topicUri }: ItemRecord): Promise<string[]> {
    const ticket = await this.items.get<'Ticket'>(transaction, topicUri);
    const maintainers = await this.ties.collaborators(transaction, tracker, ['maintain', 'admin']);
    return [...new Set([...(ticket.deletedAt ? [] : [ticket.properties.attributedTo]), ...maintainers])];
  }

  /** Before each piece of news, so that whoever is a maintainer now hears of it, and whoever no longer is does not. */
  async refresh(transaction: Transaction, tracker: LocalActor, item: ItemRecord): Promise<void> {
    if (item.isConfidential)
      await this.followers.replace(transaction, tracker, item.topicUri, await this.of(transaction, tracker, item));
  }
}

/** Refuses a client's activity that would show a confidential ticket, on any server, to the world or to followers. */
@GuardsOutbox
export class ConfidentialityGuard implements OutboxGuard {
  constructor(private readonly lookup: Lookup) {}

  async check({ document, audience }: Activity, fetchContext: FetchContext): Promise<void> {
    if (!isShownWidely(audience)) return;
    const object = objectOf(document.object);
    const named = [
      document.object,
      document.target,
      document.context,
      object?.context,
      object?.inReplyTo,
      object?.object,
    ].flatMap((each) => itemIdIn(idOf(each)) ?? []);
    for (const uri of new Set(named)) {
      const found = await this.lookup.find(fetchContext, uri);
      if (found.ok && found.document.isConfidential) throw new Problem(403, 'not-public', NOT_FOR_ALL);
    }
  }
}

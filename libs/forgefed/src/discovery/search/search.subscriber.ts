import { type DomainEvent, type EventContext, type EventSubscriber, SubscribesToEvents } from '#forgefed/engine';
import { changedItemOf, Items } from '#forgefed/trackers';
import { SearchIndex } from './search-index.js';

/** Keeps the search index current. A confidential ticket is never in it. */
@SubscribesToEvents
export class SearchSubscriber implements EventSubscriber {
  constructor(
    private readonly items: Items,
    private readonly index: SearchIndex,
  ) {}

  async handle({ transaction, resource }: EventContext, event: DomainEvent): Promise<void> {
    if (event.type.startsWith('actor.')) return this.index.putActor(transaction, resource);
    const uri = changedItemOf(event);
    const item = uri === undefined ? undefined : await this.items.get(transaction, uri);
    if (item?.type !== 'Ticket' || item.isConfidential) return;
    await (item.deletedAt
      ? this.index.remove(transaction, item.uri)
      : this.index.putTicket(transaction, resource, item));
  }
}

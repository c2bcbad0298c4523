import { isOpen, LocalActors } from '#federation';
import {
  type DomainEvent,
  DomainEvents,
  type EventContext,
  type EventSubscriber,
  SubscribesToEvents,
} from '#forgefed/engine';
import { Feeds } from '#forgefed/resources';
import { changedItemOf, Items } from '#forgefed/trackers';
import { homeOf } from '../home.js';
import { FeedEntries } from './feed-entries.js';
import { FeedWriter } from './feed-writer.js';

/** Brings the feeds in line with each event. Nothing confidential reaches them. */
@SubscribesToEvents
export class FeedSubscriber implements EventSubscriber {
  constructor(
    private readonly actors: LocalActors,
    private readonly items: Items,
    private readonly feeds: Feeds,
    private readonly entries: FeedEntries,
    private readonly writer: FeedWriter,
    private readonly events: DomainEvents,
  ) {}

  async handle(eventContext: EventContext, event: DomainEvent): Promise<void> {
    const changed = changedItemOf(event);
    if (changed === undefined && event.type !== 'repository.pushed' && !event.type.startsWith('actor.')) return;

    const { transaction, tenant, resource: source } = eventContext;
    const context = { transaction, tenant, source, home: await homeOf(this.actors, eventContext) };
    const isShown = isOpen(source) && isOpen(context.home);
    const isNews = isShown && event.wasOpen;

    if (changed !== undefined) {
      const item = await this.items.get<'Ticket' | 'Release'>(transaction, changed);
      if (item.deletedAt) return this.writer.retract(context, changed, `${changed}#end`);
      if (!isShown || item.isConfidential) return;
      await (item.type === 'Release'
        ? this.writer.ofRelease(context, item, isNews && event.type === 'release.published')
        : this.writer.ofTicket(context, item, isNews, event.type.endsWith('.opened')));
    } else if (event.type === 'repository.pushed') {
      if (isNews && event.details.count > 0) await this.writer.ofPush(context, event.details);
    } else {
      await this.feeds.provide(transaction, tenant, source);
      if (isOpen(source))
        return this.writer.ofResource(
          context,
          isNews && event.type === 'actor.created' ? event.details.creator : undefined,
        );
      // The rest is left to another turn, so that no transaction grows with the number of entries.
      if (!(await this.entries.retractElsewhere(context))) await this.events.record(eventContext, 'actor.edited', {});
    }
  }
}

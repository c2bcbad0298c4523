import { Injectable } from '@nestjs/common';
import { Tenants } from '#accounts';
import { idOf } from '#activitystreams';
import { LocalActors } from '#federation';
import { inSpan, type Lane, type Next, type Suspect } from '#platform';
import { Database } from '#store';
import { FeedEntries, type Scene } from '../../discovery/feeds/feed-entries.js';
import { FeedNews } from '../../discovery/feeds/feed-news.js';
import { SearchIndex } from '../../discovery/search/search-index.js';
import { Feeds } from '../../resources/actors/feed-actors.js';
import { Items } from '../../trackers/items/items.js';
import { Changes, CHANGES_QUEUE, isOpen, type PendingChange } from './event-store.js';

/** Brings search and the feeds in line with what has happened to one actor. */
@Injectable()
export class ChangesLane implements Lane {
  readonly queue = CHANGES_QUEUE;
  readonly concurrency = 2;

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly changes: Changes,
    private readonly items: Items,
    private readonly index: SearchIndex,
    private readonly feeds: Feeds,
    private readonly entries: FeedEntries,
    private readonly news: FeedNews,
  ) {}

  async drain(key: string): Promise<Next> {
    const tenant = await this.tenants.byId((await this.actors.get(Number(key))).tenantId);
    return this.database.transaction(async (transaction) => {
      const change = await this.changes.next(transaction, Number(key));
      if (!change) return undefined;
      const source = await this.actors.get(Number(key), transaction);
      const { tracksTicketsFor, tracksPatchesFor, tracksReleasesFor } = source.relations;
      const home =
        (await this.actors.byUri(
          tenant,
          idOf(tracksTicketsFor ?? tracksPatchesFor ?? tracksReleasesFor) ?? '',
          transaction,
        )) ?? source;
      if (
        await inSpan('update feeds', change.trace, {}, () => this.follow({ transaction, tenant, source, home }, change))
      )
        await this.changes.finish(transaction, change);
      return 0;
    });
  }

  async nextSuspect(key: string): Promise<Suspect | undefined> {
    const change = await this.changes.next(this.database, Number(key));
    return (
      change && {
        id: change.id,
        work: () => this.drain(key),
        setAside: (reason) => this.changes.setAside(change, reason),
      }
    );
  }

  dueKeys(): Promise<string[]> {
    return this.changes.dueKeys();
  }

  /** False if there is more to do for it. */
  private async follow(scene: Scene, change: PendingChange): Promise<boolean> {
    const { transaction, tenant, source, home } = scene;
    const isShown = isOpen(source) && isOpen(home);
    const isNews = isShown && change.wasOpen;
    if (change.kind === 'push') {
      if (isNews) await this.news.ofPush(scene, change.details);
    } else if (change.kind === 'item') {
      const item = await this.items.get(change.details.uri, transaction);
      if (item.type === 'Ticket') await this.index.putTicket(transaction, source, item);
      if (isShown || item.deletedAt) await this.news.ofItem(scene, item, isNews, change.details.isNew === true);
    } else {
      await this.index.putActor(transaction, source);
      await this.feeds.provide(transaction, tenant, source);
      if (!isOpen(source)) return this.entries.retractElsewhere(scene);
      await this.news.ofResource(scene, isNews ? change.details.creator : undefined);
    }
    return true;
  }
}

import { Injectable } from '@nestjs/common';
import { idOf, originOf, textOf } from '#activitystreams';
import { type LocalActor, LocalActors } from '#federation';
import { identityOf } from '#federation';
import { Settings } from '#platform';
import { afterMilliseconds, sql } from '#store';
import type { ChangeDetails } from '../../engine/events/event-store.js';
import { Feeds, topicsOf } from '../../resources/actors/feed-actors.js';
import type { Item } from '../../trackers/items/items.js';
import { FeedEntries, type Scene, type Wording } from './feed-entries.js';
import { type PushTally, pushWording, releaseWording, resourceWording, ticketWording } from './wording.js';

/** Decides which feeds say what. Each method makes the entries match the present, so it can follow any change. */
@Injectable()
export class FeedNews {
  constructor(
    private readonly actors: LocalActors,
    private readonly feeds: Feeds,
    private readonly entries: FeedEntries,
    private readonly settings: Settings,
  ) {}

  /** The first push is told at once. Later ones by the same person update that Note, until the burst is over. */
  async ofPush(scene: Scene, { pusher, pusherName, branch, count, title }: ChangeDetails['push']): Promise<void> {
    const subject = `push ${identityOf(pusher, pusherName ?? '')}`;
    const isRecent = sql`published > ${afterMilliseconds(-this.settings.env.BELLOWS_FEED_BURST)}`;
    const recent = await this.entries.where(
      scene,
      sql`source_id = ${scene.source.id} AND subject = ${subject} AND ${isRecent}`,
    );
    const who = pusherName ?? (await this.nameOf(scene, pusher));
    for (const feed of await this.feeds.audienceOf(scene, pusher)) {
      const entry = recent.find(({ feedId }) => feedId === feed.id);
      const earlier = (entry?.tally ?? { count: 0, branches: [] }) as PushTally;
      const tally = {
        count: earlier.count + count,
        branches: [...new Set([...earlier.branches, ...(branch ? [branch] : [])])].slice(0, 10),
      };
      const wording = pushWording(scene.home, tally, title, who);
      await (entry
        ? this.entries.reword(scene, entry, wording, tally)
        : this.entries.add(scene, feed, subject, wording, tally));
    }
  }

  /** A ticket has one entry for its opening, and one for its end while it is closed or merged. */
  async ofItem(scene: Scene, item: Item, isNews: boolean, isNew: boolean): Promise<void> {
    const { uri, type, state, properties, deletedAt } = item;
    const [author, resolver] = [idOf(properties.attributedTo), idOf(properties.resolvedBy)];
    if (type === 'Release') {
      const who = textOf(properties.authorName) ?? (await this.nameOf(scene, author));
      const own = await this.actors.where(scene.transaction, sql`uri = ${`${scene.home.uri}/releases`}`);
      return this.tell(
        scene,
        uri,
        deletedAt ? undefined : releaseWording(scene.home, item, who),
        isNews && isNew && [...own, ...(await this.feeds.audienceOf(scene, author))],
      );
    }
    const opened = deletedAt ? undefined : ticketWording(scene, item, 'opened', await this.nameOf(scene, author));
    await this.tell(scene, uri, opened, isNews && isNew && (await this.feeds.audienceOf(scene, author)));
    const ended =
      deletedAt || state === 'open' ? undefined : ticketWording(scene, item, state, await this.nameOf(scene, resolver));
    await this.tell(
      scene,
      `${uri}#end`,
      ended,
      isNews && ended !== undefined && (await this.feeds.audienceOf(scene, resolver)),
    );
  }

  /** It is in the feed of whoever has just made it, and of each topic that it names. */
  async ofResource(scene: Scene, creator: string | undefined): Promise<void> {
    const { transaction, tenant, source } = scene;
    if (!['Repository', 'Project'].includes(source.type)) return;
    const [standing] = await this.entries.where(scene, sql`source_id = ${source.id} AND subject = 'created'`);
    const feed = standing
      ? await this.actors.get(standing.feedId, transaction)
      : await this.actors.byUri(tenant, `${creator ?? ''}/activity`, transaction);
    const who = await this.nameOf(scene, idOf(feed?.relations.feedOf));
    if (feed) await this.tell(scene, 'created', resourceWording(source, `${who ?? 'Someone'} created the`), [feed]);

    const subjects = topicsOf(source).map((topic) => `topic ${topic}`);
    await this.entries.retract(
      scene,
      await this.entries.where(
        scene,
        sql`source_id = ${source.id} AND starts_with(subject, 'topic ') AND subject <> ALL(${subjects})`,
      ),
    );
    for (const topic of topicsOf(source).toSorted()) {
      const topicFeed = await this.feeds.ofTopic(transaction, tenant, topic);
      await this.tell(
        scene,
        `topic ${topic}`,
        resourceWording(source, `New in ${topic}: the`),
        topicFeed ? [topicFeed] : [],
      );
    }
  }

  /** Rewords or retracts what was said of a subject. If nothing was, it is said in `feeds`. */
  private async tell(
    scene: Scene,
    subject: string,
    wording: Wording | undefined,
    feeds: readonly LocalActor[] | false,
  ): Promise<void> {
    const standing = await this.entries.where(scene, sql`source_id = ${scene.source.id} AND subject = ${subject}`);
    if (!wording) return this.entries.retract(scene, standing);
    for (const entry of standing) await this.entries.reword(scene, entry, wording);
    for (const feed of standing.length === 0 && feeds ? feeds.toSorted((left, right) => left.id - right.id) : [])
      await this.entries.add(scene, feed, subject, wording);
  }

  /** A person's handle, if they are known here. */
  private async nameOf({ transaction, tenant }: Scene, uri = ''): Promise<string | undefined> {
    const [handle] = await transaction.column<string | null>(
      tenant.owns(uri)
        ? sql`SELECT handle FROM actors WHERE uri = ${uri}`
        : sql`SELECT handle FROM remote_actors WHERE tenant_id = ${tenant.id} AND uri = ${uri}`,
    );
    if (tenant.owns(uri) || !originOf(uri)) return handle ?? undefined;
    return handle ? `${handle}@${new URL(uri).host}` : `Someone on ${new URL(uri).host}`;
  }
}

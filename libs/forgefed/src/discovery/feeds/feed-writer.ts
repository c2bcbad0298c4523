import { Injectable } from '@nestjs/common';
import { originOf } from '#activitystreams';
import { identityOf, isOpenRow, type LocalActor, LocalActors } from '#federation';
import { Feeds, type PushDetails, topicsOf } from '#forgefed/resources';
import type { Release, Ticket } from '#forgefed/trackers';
import { Settings } from '#platform';
import { afterMilliseconds, sql } from '#store';
import { type FeedContext, FeedEntries, type Wording } from './feed-entries.js';
import { type PushTally, pushWording, releaseWording, resourceWording, ticketWording } from './wording.js';

/** Decides which feeds say what. Each method makes the entries match the present, so it can follow any change. */
@Injectable()
export class FeedWriter {
  constructor(
    private readonly actors: LocalActors,
    private readonly feeds: Feeds,
    private readonly entries: FeedEntries,
    private readonly settings: Settings,
  ) {}

  /** The first push is told at once. Later ones by the same person update that Note, until the burst is over. */
  async ofPush(context: FeedContext, { pusher, pusherName, branch, count, title }: PushDetails): Promise<void> {
    const subject = `push ${identityOf(pusher, pusherName ?? '')}`;
    const isRecent = sql`published > ${afterMilliseconds(-this.settings.env.BELLOWS_FEED_BURST)}`;
    const recent = await this.entries.where(
      context,
      sql`source_id = ${context.source.id} AND subject = ${subject} AND ${isRecent}`,
    );
    const who = pusherName ?? (await this.nameOf(context, pusher));
    for (const feed of await this.audienceOf(context, pusher)) {
      const entry = recent.find(({ feedId }) => feedId === feed.id);
      const earlier = (entry?.tally ?? { count: 0, branches: [] }) as PushTally;
      const tally = {
        count: earlier.count + count,
        branches: [...new Set([...earlier.branches, ...(branch ? [branch] : [])])].slice(0, 10),
      };
      const wording = pushWording(context.home, tally, title, who);
      await (entry
        ? this.entries.reword(context, entry, wording, tally)
        : this.entries.add(context, feed, subject, wording, tally));
    }
  }

  async ofRelease(context: FeedContext, release: Release, isNews: boolean): Promise<void> {
    const { attributedTo, authorName } = release.properties;
    const who = authorName ?? (await this.nameOf(context, attributedTo));
    const own = await this.actors.where(context.transaction, sql`uri = ${`${context.home.uri}/releases`}`);
    await this.tell(
      context,
      release.uri,
      releaseWording(context.home, release, who),
      isNews && [...own, ...(await this.audienceOf(context, attributedTo))],
    );
  }

  /** A ticket has one entry for its opening, and one for its end while it is closed or merged. */
  async ofTicket(context: FeedContext, ticket: Ticket, isNews: boolean, isNew: boolean): Promise<void> {
    const {
      uri,
      state,
      properties: { attributedTo, resolvedBy },
    } = ticket;
    const opened = ticketWording(context, ticket, 'opened', await this.nameOf(context, attributedTo));
    await this.tell(context, uri, opened, isNews && isNew && (await this.audienceOf(context, attributedTo)));
    if (state === 'open') return this.retract(context, `${uri}#end`);
    const ended = ticketWording(context, ticket, state, await this.nameOf(context, resolvedBy));
    await this.tell(context, `${uri}#end`, ended, isNews && (await this.audienceOf(context, resolvedBy)));
  }

  async retract(context: FeedContext, ...subjects: string[]): Promise<void> {
    await this.entries.retract(
      context,
      await this.entries.where(context, sql`source_id = ${context.source.id} AND subject = ANY(${subjects})`),
    );
  }

  /** It is in the feed of whoever has just made it, and of each topic that it names. */
  async ofResource(context: FeedContext, creator: string | undefined): Promise<void> {
    const { transaction, tenant, source } = context;
    if (!['Repository', 'Project'].includes(source.type)) return;
    const [standing] = await this.entries.where(context, sql`source_id = ${source.id} AND subject = 'created'`);
    const feed = standing
      ? await this.actors.get(standing.feedId, transaction)
      : await this.actors.byUri(tenant, creator && `${creator}/activity`, transaction);
    const who = await this.nameOf(context, feed?.relations.feedOf);
    if (feed) await this.tell(context, 'created', resourceWording(source, `${who ?? 'Someone'} created the`), [feed]);

    const subjects = topicsOf(source).map((topic) => `topic ${topic}`);
    await this.entries.retract(
      context,
      await this.entries.where(
        context,
        sql`source_id = ${source.id} AND starts_with(subject, 'topic ') AND subject <> ALL(${subjects})`,
      ),
    );
    for (const topic of topicsOf(source).toSorted()) {
      const topicFeed = await this.feeds.ofTopic(transaction, tenant, topic);
      await this.tell(
        context,
        `topic ${topic}`,
        resourceWording(source, `New in ${topic}: the`),
        topicFeed ? [topicFeed] : [],
      );
    }
  }

  /** Rewords what was said of a subject. If nothing was, it is said in `feeds`. */
  private async tell(
    context: FeedContext,
    subject: string,
    wording: Wording,
    feeds: readonly LocalActor[] | false,
  ): Promise<void> {
    const standing = await this.entries.where(context, sql`source_id = ${context.source.id} AND subject = ${subject}`);

    for (const entry of standing) await this.entries.reword(context, entry, wording);
    for (const feed of standing.length === 0 && feeds ? feeds.toSorted((left, right) => left.id - right.id) : [])
      await this.entries.add(context, feed, subject, wording);
  }

  /** A person's handle, if they are known here. */
  private async nameOf({ transaction, tenant }: FeedContext, uri = ''): Promise<string | undefined> {
    const [handle] = await transaction.column<string | null>(
      tenant.owns(uri)
        ? sql`SELECT handle FROM actors WHERE uri = ${uri}`
        : sql`SELECT handle FROM remote_actors WHERE tenant_id = ${tenant.id} AND uri = ${uri}`,
    );
    if (tenant.owns(uri) || !originOf(uri)) return handle ?? undefined;
    return handle ? `${handle}@${new URL(uri).host}` : `Someone on ${new URL(uri).host}`;
  }

  /** The open feeds that show what happens in a resource: its own, those of the projects and teams above it, and a person's. */
  private audienceOf({ transaction, tenant, home }: FeedContext, person: string | undefined): Promise<LocalActor[]> {
    const owners = sql`
      WITH RECURSIVE above(id, uri) AS (
        SELECT id, uri FROM actors WHERE id = ${home.id}
        UNION SELECT a.id, a.uri FROM above JOIN ties ON actor_id = above.id JOIN actors a ON a.uri = other_uri
        WHERE kind IN ('component', 'subproject', 'team') AND side = 'source' AND state = 'active'
          AND a.tenant_id = ${tenant.id} AND ${isOpenRow(sql`a`)}
      )
      SELECT uri FROM above UNION SELECT ${person}::text`;
    return this.actors.where(
      transaction,
      sql`tenant_id = ${tenant.id} AND visibility = 'public' AND uri = ANY(ARRAY(SELECT uri || '/activity' FROM (${owners}) AS owner))`,
    );
  }
}

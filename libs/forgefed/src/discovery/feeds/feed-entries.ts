import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import {
  differences,
  idOf,
  type JsonObject,
  principalOf,
  readStoredDocument,
  withoutUndefined,
} from '#activitystreams';
import { isOpenRow, type LocalActor, LocalActors, mintId, ObjectStore, Outbox, tombstone } from '#federation';
import { audienceOfFeed, contextOf } from '#forgefed/resources';
import { asJson, Database, sql, type Statement, type Transaction } from '#store';

/** Where a change is being followed. `home` is the repository that a tracker is for, and otherwise the source itself. */
export interface FeedContext {
  readonly transaction: Transaction;
  readonly tenant: Tenant;
  readonly source: LocalActor;
  readonly home: LocalActor;
}

export interface FeedEntry {
  readonly id: number;
  readonly feedId: number;
  readonly subject: string;
  readonly noteUri: string;
  /** What a Note about several things has counted so far. */
  readonly tally: JsonObject | null;
}

/** What a Note says. The rest of it is the same for all. */
export type Wording = JsonObject & { readonly name: string; readonly content: string; readonly url: string };

const BATCH = 100;

/** The Notes in feeds. Each feed has a Note of its own for an event, since Mastodon shows only what an actor wrote itself. */
@Injectable()
export class FeedEntries {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly objects: ObjectStore,
    private readonly outbox: Outbox,
  ) {}

  /** In the order of their feeds, in which those are locked. */
  where({ transaction }: FeedContext, condition: Statement): Promise<FeedEntry[]> {
    return transaction.rows(
      sql`SELECT id, feed_id, subject, note_uri, tally FROM feed_entries WHERE ${condition} ORDER BY feed_id, id`,
    );
  }

  async add(
    context: FeedContext,
    feed: LocalActor,
    subject: string,
    wording: Wording,
    tally?: JsonObject,
  ): Promise<void> {
    const { transaction, tenant, source, home } = context;
    const note = {
      id: mintId(tenant, 'objects'),
      type: 'Note',
      attributedTo: feed.uri,
      ...audienceOfFeed(feed),
      published: new Date().toISOString(),
      context: contextOf(home),
      ...wording,
    };
    const uri = await this.publish(context, feed.id, 'Create', note);
    await transaction.run(sql`
      INSERT INTO feed_entries (feed_id, source_id, home_id, subject, note_uri, create_uri, tally)
      VALUES (${feed.id}, ${source.id}, ${home.id}, ${subject}, ${note.id}, ${uri}, ${asJson(tally ?? null)})`);
  }

  /** Does nothing if it says that already. */
  async reword(
    context: FeedContext,
    { id, feedId, noteUri }: FeedEntry,
    wording: Wording,
    tally?: JsonObject,
  ): Promise<void> {
    const { transaction, tenant, home } = context;
    const current = (await this.objects.find(tenant, noteUri, transaction))?.document ?? {};
    if (Object.keys(differences(current, withoutUndefined(wording))).length === 0) return;
    await this.publish(context, feedId, 'Update', {
      ...current,
      context: contextOf(home),
      ...wording,
      updated: new Date().toISOString(),
    });
    await transaction.run(sql`UPDATE feed_entries SET tally = ${asJson(tally ?? null)} WHERE id = ${id}`);
  }

  async retract({ transaction, tenant }: FeedContext, entries: readonly FeedEntry[]): Promise<void> {
    for (const { id, feedId, noteUri } of entries) {
      const feed = await this.actors.lock(transaction, feedId);
      await transaction.run(sql`DELETE FROM feed_entries WHERE id = ${id}`);
      if (!feed) continue;
      await this.objects.bury(transaction, tenant, noteUri, feed.uri);
      const document = { type: 'Delete', ...audienceOfFeed(feed), object: tombstone(noteUri, 'Note') };
      await this.outbox.publish(transaction, tenant, { from: feed, document, isHarmless: true });
    }
  }

  /**
   * Takes a source that is no longer open out of other actors' feeds. Its own are closed, and are as they were if it opens
   * again; once it is deleted, they are emptied too. False if more are left.
   */
  async retractElsewhere(context: FeedContext): Promise<boolean> {
    const { source } = context;
    const batch = sql`
      SELECT e.id FROM feed_entries e JOIN actors feed ON feed.id = feed_id
      WHERE (source_id = ${source.id} OR home_id = ${source.id})
        AND (${source.deletedAt !== null} OR NOT starts_with(feed.uri, ${`${principalOf(source.uri) ?? source.uri}/`}))
      LIMIT ${BATCH}`;
    const entries = await this.where(context, sql`id IN (${batch})`);
    await this.retract(context, entries);
    return entries.length < BATCH;
  }

  /** Newest first, as Creates. What a source that has just closed put there is left out before it is retracted. */
  async page(feed: LocalActor, offset: number, limit: number): Promise<{ total: number; items: JsonObject[] }> {
    const shown = sql`
      feed_entries e JOIN actors source ON source.id = source_id JOIN actors home ON home.id = home_id
      WHERE feed_id = ${feed.id} AND ${isOpenRow(sql`source`)} AND ${isOpenRow(sql`home`)}`;
    const { total } = await this.database.one<{ total: number }>(sql`SELECT count(*) AS total FROM ${shown}`);
    const rows = await this.database.rows<{ createUri: string; document: Buffer }>(sql`
      SELECT create_uri, document FROM (SELECT e.* FROM ${shown} ORDER BY e.id DESC LIMIT ${limit} OFFSET ${offset}) AS entry
      JOIN objects o ON o.tenant_id = ${feed.tenantId} AND o.uri = note_uri WHERE document IS NOT NULL ORDER BY entry.id DESC`);
    const items = rows.map(({ createUri: id, document }) => {
      const object = readStoredDocument(document);
      return { id, type: 'Create', actor: feed.uri, published: object.published, ...audienceOfFeed(feed), object };
    });
    return { total, items };
  }

  private async publish(
    { transaction, tenant }: FeedContext,
    feedId: number,
    type: string,
    note: JsonObject,
  ): Promise<string> {
    const feed = (await this.actors.lock(transaction, feedId)) ?? (await this.actors.get(feedId, transaction));
    const { uri, rowId } = await this.outbox.publish(transaction, tenant, {
      from: feed,
      document: { type, ...audienceOfFeed(feed), object: note },
    });
    const stored = {
      uri: idOf(note) ?? '',
      type: 'Note',
      ownerUri: feed.uri,
      isPublic: true,
      readers: null,
      document: note,
      version: rowId,
    };
    await this.objects.put(transaction, tenant, stored);
    return uri;
  }
}

import { Injectable } from '@nestjs/common';
import { Tenant } from '#accounts';
import { escapeHtml, type JsonObject, plainText, withoutMarkup } from '#activitystreams';
import { isOpenRow, type LocalActor } from '#federation';
import { topicFeedId, topicsOf } from '#forgefed/resources';
import type { Ticket } from '#forgefed/trackers';
import { printable } from '#platform';
import { asJson, Database, deleteBatch, type Session, sql, Statement, Transaction } from '#store';
import { queryWordsOf, wordsOf } from './words.js';

export const SEARCH_TYPES = ['Repository', 'Project', 'Topic', 'Ticket'] as const;
export type SearchType = (typeof SEARCH_TYPES)[number];

export interface SearchQuery {
  readonly text: string;
  readonly type: SearchType | undefined;
  /** From 1. */
  readonly page: number;
  readonly perPage: number;
}

export interface Findings {
  readonly total: number;
  readonly items: readonly JsonObject[];
}

/** Enough for all that is indexed of any text that is not mostly markup. */
const MAX_HTML = 500_000;
const MAX_SUMMARY = 300;

/** Full-text search. Everything is indexed, and what may be shown is decided as it is found. */
@Injectable()
export class SearchIndex {
  constructor(private readonly database: Database) {}

  async putActor(transaction: Transaction, actor: LocalActor): Promise<void> {
    const { id, uri, type, profile, relations, deletedAt } = actor;
    if (deletedAt) await transaction.run(sql`DELETE FROM search_entries WHERE actor_id = ${id}`);
    if (deletedAt || (type !== 'Repository' && type !== 'Project')) return;
    const [name, topics] = [profile.name ?? '', topicsOf(actor)];
    await this.put(
      transaction,
      actor,
      { id: uri, type, name, url: relations.url ?? uri },
      `${name} ${topics.join(' ')}`,
      profile.summary,
      topics,
    );
  }

  async putTicket(
    transaction: Transaction,
    tracker: LocalActor,
    { uri, number, state, properties }: Ticket,
  ): Promise<void> {
    const name = plainText(properties.summary);
    const result = {
      id: uri,
      type: 'Ticket',
      name,
      url: uri,
      context: tracker.uri,
      number,
      isResolved: state !== 'open',
    };
    await this.put(transaction, tracker, result, name, properties.content);
  }

  async remove(transaction: Transaction, uri: string): Promise<void> {
    await transaction.run(sql`DELETE FROM search_entries WHERE uri = ${uri}`);
  }

  /** Best first. Quotes, `or` and a leading `-` work as on the web. Without any words, it lists everything. */
  async find(tenant: Tenant, { text, type, page, perPage }: SearchQuery): Promise<Findings> {
    const words = queryWordsOf(text);
    const query = sql`(SELECT websearch_to_tsquery('english', ${words}) || websearch_to_tsquery('simple', ${words}))`;
    const matches = (vector: Statement): Statement => (words.trim() ? sql`${vector} @@ ${query}` : sql`true`);
    const open = sql`search_entries e JOIN actors a ON a.id = actor_id WHERE e.tenant_id = ${tenant.id} AND ${isOpenRow(sql`a`)}`;
    const topic = sql`setweight(to_tsvector('simple', replace(topic, '-', ' ')), 'A')`;
    const rows = await this.database.rows<{ total: number; result: JsonObject | null }>(sql`
      WITH found AS (
        SELECT e.uri, e.type, result, ts_rank(words, ${query}) AS rank FROM ${open} AND ${matches(sql`words`)}
        UNION ALL
        SELECT uri, 'Topic', json_build_object('id', uri, 'type', 'Application', 'name', topic, 'url', uri), ts_rank(${topic}, ${query})
        FROM (SELECT DISTINCT unnest(topics) AS topic FROM ${open} AND ${matches(sql`words`)}) AS topics,
          LATERAL (SELECT ${topicFeedId(tenant, '')} || topic AS uri) AS feed
        WHERE ${matches(topic)}
      ), chosen AS (SELECT * FROM found WHERE type = coalesce(${type}, type))
      SELECT (SELECT count(*) FROM chosen) AS total, result FROM (SELECT) AS always
      LEFT JOIN (SELECT * FROM chosen ORDER BY rank DESC, uri DESC LIMIT ${perPage} OFFSET ${(page - 1) * perPage}) AS shown ON true
      ORDER BY rank DESC, uri DESC`);
    return { total: rows[0]?.total ?? 0, items: rows.flatMap(({ result }) => (result ? [result] : [])) };
  }

  /** The tickets of trackers that went with their repository. */
  prune(session: Session): Promise<boolean> {
    const ofDeleted = sql`actor_id = ANY(ARRAY(SELECT id FROM actors WHERE deleted_at IS NOT NULL AND type LIKE '%Tracker'))`;
    return deleteBatch(session, sql`search_entries`, sql`uri`, ofDeleted);
  }

  private async put(
    transaction: Transaction,
    actor: LocalActor,
    found: JsonObject,
    title: string,
    html = '',
    topics: readonly string[] = [],
  ): Promise<void> {
    const text = withoutMarkup(html.slice(0, MAX_HTML));
    const result = { ...found, summary: escapeHtml(printable(text, MAX_SUMMARY)) };
    const [heading, body] = [wordsOf(title), wordsOf(text)];
    await transaction.run(sql`
      INSERT INTO search_entries (uri, tenant_id, actor_id, type, topics, result, words)
      VALUES (${found.id}, ${actor.tenantId}, ${actor.id}, ${found.type}, ${topics}, ${asJson(result)},
        setweight(to_tsvector('english', ${heading}) || to_tsvector('simple', ${heading}), 'A') || to_tsvector('english', ${body}))
      ON CONFLICT (uri) DO UPDATE SET topics = excluded.topics, result = excluded.result, words = excluded.words`);
  }
}

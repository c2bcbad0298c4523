import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { idOf, type JsonObject, writeDocument } from '#activitystreams';
import { sha256 } from '#http-signatures';
import { currentTrace } from '#platform';
import { Database, deleteBatch, type Session, sql, type Statement, type Transaction } from '#store';
import { withinBytes } from '../records/byte-limit.js';

export interface WebhookEvent {
  readonly id: number;
  readonly tenantId: number;
  /** The id that its receivers see. */
  readonly uri: string;
  readonly type: string;
  readonly body: Buffer;
  readonly createdAt: Date;
}

const COLUMNS = sql`id, tenant_id, uri, type, body, created_at`;

/** The events that webhooks are sent. One is kept for as long as a delivery refers to it. */
@Injectable()
export class WebhookEventStore {
  constructor(private readonly database: Database) {}

  /** Returns its row id. A comment that it carries may be another's than the actor's, as when a moderator acts. */
  insertSql(tenant: Tenant, uri: string, type: string, at: Date, data: JsonObject): Statement {
    const body = writeDocument({ id: uri, type, timestamp: at.toISOString(), data });
    const commentAuthor = data.comment
      ? sql`coalesce((SELECT owner_uri FROM objects WHERE tenant_id = ${tenant.id} AND uri = ${idOf(data.comment)}), ${idOf(data.actor)})`
      : sql`NULL`;
    return sql`
      INSERT INTO webhook_events (tenant_id, uri, type, comment_author, body, trace)
      VALUES (${tenant.id}, ${uri}, ${type}, ${commentAuthor}, ${body}, ${currentTrace()}) RETURNING id`;
  }

  get(id: number): Promise<WebhookEvent> {
    return this.database.one(sql`SELECT ${COLUMNS} FROM webhook_events WHERE id = ${id}`);
  }

  /** Newest first. */
  before(id: number, most: number, maxBytes: number): Promise<WebhookEvent[]> {
    const next = sql`SELECT * FROM webhook_events WHERE id < ${id} ORDER BY id DESC LIMIT ${most}`;
    return this.database.rows(withinBytes(COLUMNS, next, sql`id DESC`, maxBytes));
  }

  /** False if it has changed since it was read, or is still to be delivered. */
  async rewrite(session: Session, { id, body }: WebhookEvent, erased: Buffer): Promise<boolean> {
    const rewritten = await session.run(sql`
      UPDATE webhook_events SET body = ${erased} WHERE id = ${id} AND sha256(body) = ${sha256(body)}
        AND NOT EXISTS (SELECT FROM deliveries WHERE event_id = ${id} AND state = 'pending')`);
    return rewritten > 0;
  }

  /** Leaves only the id and the type of those that carry a comment by `author`. Returns their row ids. */
  emptyCommentsOf(transaction: Transaction, tenant: Tenant, author: string): Promise<number[]> {
    return transaction.column(sql`
      UPDATE webhook_events SET body = convert_to(json_build_object('id', uri, 'type', type)::text, 'UTF8'), comment_author = NULL
      WHERE tenant_id = ${tenant.id} AND comment_author = ${author} RETURNING id`);
  }

  prune(session: Session): Promise<boolean> {
    return deleteBatch(
      session,
      sql`webhook_events`,
      sql`id`,
      sql`NOT EXISTS (SELECT FROM deliveries WHERE event_id = webhook_events.id)`,
    );
  }

  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`webhook_events`, sql`id`, sql`tenant_id = ${tenant.id}`);
  }
}

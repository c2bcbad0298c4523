import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import type { Activity } from '#activitystreams';
import { sha256 } from '#http-signatures';
import { currentTrace, type Trace } from '#platform';
import { binaryArray, Database, deleteBatch, type Session, sql, type Statement, type Transaction } from '#store';
import type { LocalActor } from '../actors/local-actors.js';
import { uriOf } from './activities.js';
import { withinBytes } from './byte-limit.js';
import type { Readership } from './readership.js';

/** A remote author's permission, in Vervis's form, for one local actor to forward an activity. */
export interface ForwardingPermit {
  readonly forwarder: string;
  readonly signature: string;
}

/** Another server's activity, once it is known to be authentic. */
export interface ReceivedActivity {
  readonly activity: Activity;
  readonly body: Buffer;
  readonly digest: Buffer;
  readonly receivedAt: Date;
  readonly trace: Trace;
  readonly permit: ForwardingPermit | undefined;
}

export interface LoggedActivity {
  readonly id: number;
  readonly tenantId: number;
  readonly uri: string;
  readonly type: string;
  readonly actorUri: string;
  /** Null for an actor elsewhere. */
  readonly localActorType: string | null;
  readonly createdAt: Date;
  readonly body: Buffer;
}

const COLUMNS = sql`id, tenant_id, uri, type, actor_uri, created_at, body, (SELECT type FROM actors WHERE id = local_actor_id) AS local_actor_type`;

const BATCH = 500;
const BATCH_BYTES = 1024 * 1024;

/** Writes and erases the activities, as the bytes that were signed. ActivityStore prepares them for readers. */
@Injectable()
export class ActivityLog {
  constructor(private readonly database: Database) {}

  /** For a local actor's activity. Returns its row id. */
  insertSql(from: LocalActor, uri: string, type: string, { isPublic, readers }: Readership, body: Buffer): Statement {
    return sql`
      INSERT INTO activities (tenant_id, uri, digest, type, actor_uri, local_actor_id, is_public, readers, body, trace)
      VALUES (${from.tenantId}, ${uri}, ${sha256(body)}, ${type}, ${from.uri}, ${from.id}, ${isPublic}, ${readers}, ${body}, ${currentTrace()})
      RETURNING id`;
  }

  /** The same bytes are stored once, however many inboxes they come to. Duplicates are found later, by each recipient. */
  async addReceived(transaction: Transaction, tenant: Tenant, received: readonly ReceivedActivity[]): Promise<void> {
    await transaction.run(sql`
      INSERT INTO activities (tenant_id, uri, digest, type, actor_uri, is_public, trace, received_at, forwarding_permit, body)
      SELECT ${tenant.id}, * FROM unnest(
        ${received.map(({ activity, digest }) => uriOf(activity, digest))}::text[],
        ${received.map(({ digest }) => digest)}::bytea[],
        ${received.map(({ activity }) => activity.type)}::text[],
        ${received.map(({ activity }) => activity.actor)}::text[],
        ${received.map(({ activity }) => activity.audience.isPublic)}::boolean[],
        ${received.map(({ trace }) => trace)}::text[], ${received.map(({ receivedAt }) => receivedAt.toISOString())}::timestamptz[],
        ${received.map(({ permit }) => permit && JSON.stringify(permit))}::json[],
        ${binaryArray(
          'bytea',
          received.map(({ body }) => body),
        )})
      ON CONFLICT (tenant_id, digest) DO NOTHING`);
  }

  /** The next batch, newest first. */
  before(id: number): Promise<LoggedActivity[]> {
    return this.newest(sql`id < ${id}`);
  }

  /** Those with this id that ask for something to be made. */
  requestsNamed(tenantId: number, uri: string | undefined): Promise<LoggedActivity[]> {
    return this.newest(sql`tenant_id = ${tenantId} AND uri = ${uri} AND type IN ('Create', 'Offer', 'Add')`);
  }

  async *publishedBy(session: Session, actor: LocalActor): AsyncGenerator<Buffer> {
    for (let last: number | undefined = 0; last !== undefined;) {
      const batch: { id: number; body: Buffer }[] = await session.rows(
        sql`SELECT id, body FROM activities WHERE local_actor_id = ${actor.id} AND id > ${last} ORDER BY id LIMIT 100`,
      );
      for (const { body } of batch) yield body;
      last = batch.at(-1)?.id;
    }
  }

  /**
   * False if it has changed since it was read, is still on its way somewhere, or `isInUse` holds. The digest stays, so
   * the same bytes are not stored again if they come again.
   */
  async rewrite(session: Session, { id, body }: LoggedActivity, erased: Buffer, isInUse: Statement): Promise<boolean> {
    const rewritten = await session.run(sql`
      UPDATE activities SET body = ${erased}, forwarding_permit = NULL WHERE id = ${id} AND sha256(body) = ${sha256(body)}
        AND NOT EXISTS (SELECT FROM deliveries WHERE activity_id = ${id} AND state = 'pending')
        AND NOT EXISTS (SELECT FROM inbox_tasks WHERE activity_id = ${id} AND set_aside_for IS NULL)
        AND NOT EXISTS (SELECT FROM outbox_tasks WHERE activity_id = ${id}) AND NOT ${isInUse}`);
    return rewritten > 0;
  }

  /** Others' inboxes still point at an actor's activities, so each keeps its id and type. Yields the row ids of each batch. */
  async *emptyAllOf(transaction: Transaction, actor: LocalActor): AsyncGenerator<number[]> {
    for (let last = 0; ;) {
      const ids = await transaction.column<number>(sql`
        UPDATE activities SET is_public = false, readers = '{}',
          body = convert_to(json_build_object('id', uri, 'type', type, 'actor', actor_uri, 'published', created_at)::text, 'UTF8')
        WHERE id = ANY(ARRAY(SELECT id FROM activities WHERE local_actor_id = ${actor.id} AND id > ${last} ORDER BY id LIMIT ${BATCH}))
        RETURNING id`);
      if (ids.length === 0) return;
      yield ids;
      last = Math.max(...ids);
    }
  }

  /** Deletes those of the received activities that nobody here but `recipient` was sent, and returns them. */
  removeUnshared(
    transaction: Transaction,
    ids: readonly number[],
    recipient: LocalActor,
  ): Promise<Pick<LoggedActivity, 'id' | 'actorUri'>[]> {
    return transaction.rows(sql`
      DELETE FROM activities a WHERE id = ANY(${ids}) AND local_actor_id IS NULL
        AND NOT EXISTS (SELECT FROM inbox_items WHERE activity_id = a.id AND actor_id <> ${recipient.id})
        AND NOT EXISTS (SELECT FROM inbox_tasks WHERE activity_id = a.id AND actor_id <> ${recipient.id})
        AND NOT EXISTS (SELECT FROM deliveries WHERE activity_id = a.id)
      RETURNING id, actor_uri`);
  }

  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`activities`, sql`id`, sql`tenant_id = ${tenant.id}`);
  }

  private newest(condition: Statement): Promise<LoggedActivity[]> {
    const next = sql`SELECT * FROM activities WHERE ${condition} ORDER BY id DESC LIMIT ${BATCH}`;
    return this.database.rows(withinBytes(COLUMNS, next, sql`id DESC`, BATCH_BYTES));
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { originOf } from '#activitystreams';
import type { HeaderFields } from '#http-signatures';
import type { Trace } from '#platform';
import {
  afterMilliseconds,
  binaryArray,
  Database,
  deleteBatch,
  type Session,
  sql,
  type Statement,
  type Transaction,
} from '#store';
import { MAX_BATCH_BYTES, type PeerAddress, peerKey, QUEUE } from '../lanes.js';
import { withinBytes } from '../records/byte-limit.js';
import type { DeadLetterSource } from './dead-letter-source.js';
import { withinWeight } from './weight.js';

/** An inbox POST as it arrived, not yet verified. */
export interface InboxMessage {
  readonly id: number;
  /** What it may have to wait for: the key that signed it or, once it is known to be forwarded, its author. */
  readonly keyId: string;
  readonly forwarder: string | null;
  readonly activityUri: string;
  readonly recipientId: number | null;
  readonly target: string;
  readonly headers: HeaderFields;
  readonly body: Buffer;
  readonly receivedAt: Date;
  readonly attempts: number;
  readonly trace: Trace;
}

export interface NewInboxMessage extends PeerAddress {
  readonly keyId: string;
  readonly activityUri: string;
  readonly recipientId: number | undefined;
  readonly target: string;
  readonly headers: Buffer;
  readonly body: Buffer;
  readonly payer: string;
  readonly cost: number;
  readonly trace: Trace;
}

const BATCH = 250;

const inLane = ({ tenantId, origin }: PeerAddress): Statement =>
  sql`tenant_id = ${tenantId} AND origin = ${origin} AND set_aside_for IS NULL`;

/** A message that waits holds up those signed with the same key, and no others. */
const notHeldIn = (peer: PeerAddress): Statement =>
  sql`key_id NOT IN (SELECT key_id FROM inbox_messages WHERE ${inLane(peer)} AND retry_at > now())`;

@Injectable()
export class InboxMessages {
  readonly batchSize = BATCH;

  readonly deadLetters: DeadLetterSource = {
    letters: sql`
      SELECT m.id, tenant_id, NULL::text, activity_uri, (SELECT origin FROM tenants WHERE id = tenant_id) || target,
        set_aside_for, attempts + 1, received_at
      FROM inbox_messages m WHERE set_aside_for IS NOT NULL`,
    replay: (chosen) => sql`
      UPDATE inbox_messages SET set_aside_for = NULL, attempts = 0 WHERE ${chosen}
      RETURNING ${QUEUE.verification}::text, tenant_id || ' ' || origin`,
    discard: (chosen) => sql`DELETE FROM inbox_messages WHERE ${chosen}`,
  };

  constructor(private readonly database: Database) {}

  async add(batch: readonly NewInboxMessage[]): Promise<void> {
    await this.database.run(sql`
      INSERT INTO inbox_messages (tenant_id, origin, key_id, activity_uri, recipient_id, target, trace, payer, cost, headers, body)
      SELECT * FROM unnest(
        ${batch.map(({ tenantId }) => tenantId)}::bigint[],
        ${batch.map(({ origin }) => origin)}::text[],
        ${batch.map(({ keyId }) => keyId)}::text[],
        ${batch.map(({ activityUri }) => activityUri)}::text[],
        ${batch.map(({ recipientId }) => recipientId)}::bigint[],
        ${batch.map(({ target }) => target)}::text[], ${batch.map(({ trace }) => trace)}::text[],
        ${batch.map(({ payer }) => payer)}::uuid[], ${batch.map(({ cost }) => cost)}::int[],
        ${binaryArray(
          'json',
          batch.map(({ headers }) => headers),
        )},
        ${binaryArray(
          'bytea',
          batch.map(({ body }) => body),
        )})`);
  }

  /** What one payer has waiting. */
  async costOf(payer: string): Promise<number> {
    const query = sql`SELECT coalesce(sum(cost), 0) AS total FROM inbox_messages WHERE payer = ${payer}`;
    return (await this.database.one<{ total: number }>(query)).total;
  }

  async due(peer: PeerAddress, most = BATCH): Promise<InboxMessage[]> {
    const columns = sql`id, key_id, forwarder, activity_uri, recipient_id, target, headers, body, received_at, attempts, trace`;
    const next = sql`SELECT * FROM inbox_messages WHERE ${inLane(peer)} AND ${notHeldIn(peer)} ORDER BY id LIMIT ${most}`;
    return withinWeight(await this.database.rows<InboxMessage>(withinBytes(columns, next, sql`id`, MAX_BATCH_BYTES)));
  }

  /** Returns the ids that were still there. If two workers drain one lane, each message is therefore handled by one. */
  async take(transaction: Transaction, messages: readonly InboxMessage[]): Promise<Set<number>> {
    const ids = messages.map(({ id }) => id);
    return new Set(
      await transaction.column<number>(sql`DELETE FROM inbox_messages WHERE id = ANY(${ids}) RETURNING id`),
    );
  }

  async hold(transaction: Transaction, { id }: InboxMessage, delayMs: number): Promise<void> {
    await transaction.run(sql`
      UPDATE inbox_messages SET attempts = attempts + 1, attempted_at = now(), retry_at = ${afterMilliseconds(delayMs)} WHERE id = ${id}`);
  }

  async setAside(transaction: Transaction, { id }: InboxMessage, reason: string): Promise<void> {
    await transaction.run(sql`UPDATE inbox_messages SET set_aside_for = ${reason}, retry_at = NULL WHERE id = ${id}`);
  }

  /** Into the lane of its author's server, so that a slow author does not hold up the forwarder. Returns that lane's key. */
  async moveToAuthor(
    transaction: Transaction,
    tenantId: number,
    { id }: InboxMessage,
    { author, forwarder }: { author: string; forwarder: string },
  ): Promise<string> {
    const origin = originOf(author) ?? '';
    await transaction.run(sql`
      UPDATE inbox_messages SET origin = ${origin}, key_id = ${author}, forwarder = ${forwarder}, attempts = 0, retry_at = NULL WHERE id = ${id}`);
    return peerKey({ tenantId, origin });
  }

  /** Frees messages whose key document has been fetched since they were held, so that later ones cannot overtake them. */
  async releaseAnswered(peer: PeerAddress): Promise<boolean> {
    const released = await this.database.run(sql`
      UPDATE inbox_messages m SET retry_at = NULL
      WHERE ${inLane(peer)} AND retry_at > now() AND EXISTS (
        SELECT FROM remote_fetches f
        WHERE f.tenant_id = m.tenant_id AND f.uri = split_part(m.key_id, '#', 1) AND f.is_final AND f.started_at > m.attempted_at)`);
    return released > 0;
  }

  async nextDue(peer: PeerAddress): Promise<number | undefined> {
    const [delay] = await this.database.column<number | null>(sql`
      SELECT extract(epoch FROM min(retry_at) - now())::float8 * 1000 FROM inbox_messages WHERE ${inLane(peer)} AND retry_at > now()`);
    return delay ?? undefined;
  }

  async dueKeys(): Promise<string[]> {
    const lanes = await this.database.rows<PeerAddress>(
      sql`SELECT DISTINCT tenant_id, origin FROM inbox_messages WHERE set_aside_for IS NULL GROUP BY tenant_id, origin, key_id HAVING coalesce(max(retry_at) <= now(), true)`,
    );
    return lanes.map(peerKey);
  }

  pruneDeadLetters(session: Session, before: Statement): Promise<boolean> {
    return deleteBatch(
      session,
      sql`inbox_messages`,
      sql`id`,
      sql`set_aside_for IS NOT NULL AND received_at < ${before}`,
    );
  }

  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`inbox_messages`, sql`id`, sql`tenant_id = ${tenant.id}`);
  }
}

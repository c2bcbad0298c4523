import { Injectable } from '@nestjs/common';
import { originOf } from '#activitystreams';
import type { HeaderFields } from '#http-signatures';
import type { Trace } from '#platform';
import { afterMilliseconds, Database, sql, type Statement, type Transaction } from '#store';
import { MAX_BATCH_BYTES, type PeerAddress, peerKey } from '../lanes.js';
import type { Forwarded } from './judgement.js';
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

export const BATCH = 250;

const inLane = ({ tenantId, origin }: PeerAddress): Statement =>
  sql`tenant_id = ${tenantId} AND origin = ${origin} AND set_aside_for IS NULL`;

/** A message that waits holds up those signed with the same key, and no others. */
const notHeldIn = (peer: PeerAddress): Statement =>
  sql`key_id NOT IN (SELECT key_id FROM inbox_messages WHERE ${inLane(peer)} AND retry_at > now())`;

@Injectable()
export class InboxMessages {
  constructor(private readonly database: Database) {}

  async due(peer: PeerAddress, most = BATCH): Promise<InboxMessage[]> {
    const messages = await this.database.rows<InboxMessage>(sql`
      SELECT id, key_id, forwarder, activity_uri, recipient_id, target, headers, body, received_at, attempts, trace FROM (
        SELECT *, sum(octet_length(body)) OVER (ORDER BY id) - octet_length(body) AS bytes_before
        FROM (SELECT * FROM inbox_messages WHERE ${inLane(peer)} AND ${notHeldIn(peer)} ORDER BY id LIMIT ${most}) AS next
      ) AS sized WHERE bytes_before < ${MAX_BATCH_BYTES} ORDER BY id`);
    return withinWeight(messages);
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
    { author, forwarder }: Forwarded,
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
}

import { Injectable } from '@nestjs/common';
import { printable } from '#platform';
import { afterMilliseconds, Database, sql, type Statement, type Transaction } from '#store';
import { type PeerAddress, peerKey } from '../lanes.js';
import type { RemoteActor } from '../remote/remote-actors.js';

/** One activity on its way to one inbox. */
export interface Delivery {
  readonly id: number;
  readonly senderId: number;
  readonly activityId: number;
  readonly activityUri: string;
  /** Set for the one activity that a retired key signs: the Update that announces its successor. */
  readonly keyId: number | null;
  /** A sender's deliveries in one thread go in order. It is the shared inbox, else the inbox, else the recipient's id. */
  readonly thread: string;
  /** Null until the recipient has been fetched. */
  readonly inbox: string | null;
  readonly attempts: number;
  /** The attempts that failed although the peer seemed to be working. */
  readonly refusals: number;
  readonly attemptedAt: Date | null;
}

export interface Settlement {
  readonly delivery: Delivery;
  readonly state: 'pending' | 'delivered' | 'skipped' | 'dead';
  readonly detail?: string;
  readonly isRefusal?: boolean;
  /** Holds the whole thread. */
  readonly retryInMs?: number;
}

/** Looking well past one batch lets senders with little to say go beside one with a long backlog. */
const LOOK_AHEAD = 2000;
const PER_THREAD = 64;
const BATCH = 500;

const pendingFor = ({ tenantId, origin }: PeerAddress): Statement =>
  sql`d.tenant_id = ${tenantId} AND d.origin = ${origin} AND d.state = 'pending'`;

const NOT_HELD = sql`NOT EXISTS (
  SELECT FROM deliveries held
  WHERE (held.tenant_id, held.origin, held.sender_id, held.thread) = (d.tenant_id, d.origin, d.sender_id, d.thread)
    AND held.state = 'pending' AND held.retry_at > now())`;

@Injectable()
export class Deliveries {
  constructor(private readonly database: Database) {}

  due(peer: PeerAddress): Promise<Delivery[]> {
    return this.database.rows(sql`
      SELECT id, sender_id, activity_id, key_id, thread, inbox, attempts, refusals, attempted_at,
        (SELECT uri FROM activities a WHERE a.id = activity_id) AS activity_uri
      FROM (
        SELECT *, row_number() OVER (PARTITION BY sender_id, thread ORDER BY id) AS place
        FROM (SELECT * FROM deliveries d WHERE ${pendingFor(peer)} AND ${NOT_HELD} ORDER BY id LIMIT ${LOOK_AHEAD}) AS next
      ) AS placed WHERE place <= ${PER_THREAD} ORDER BY place, id LIMIT ${BATCH}`);
  }

  /** Recipients that were unknown at fan-out and have been fetched since, for whatever reason. */
  newlyKnown(peer: PeerAddress): Promise<RemoteActor[]> {
    return this.database.rows(sql`
      SELECT DISTINCT r.uri, r.type, r.inbox, r.shared_inbox
      FROM deliveries d JOIN remote_actors r ON r.tenant_id = d.tenant_id AND r.uri = d.thread
      WHERE ${pendingFor(peer)} AND d.inbox IS NULL`);
  }

  /** Gives a recipient's deliveries their inbox. One that can share a delivery with a neighbour joins it instead. */
  async address(peer: PeerAddress, recipient: string, { inbox, sharedInbox }: RemoteActor): Promise<void> {
    const thread = sharedInbox ?? inbox;
    await this.database.run(sql`
      WITH unaddressed AS (
        SELECT id, sender_id, activity_id, is_blind FROM deliveries d WHERE ${pendingFor(peer)} AND inbox IS NULL AND thread = ${recipient}
      ), joined AS (
        UPDATE deliveries d SET inbox = ${thread} FROM unaddressed u
        WHERE ${pendingFor(peer)} AND (d.activity_id, d.sender_id, d.thread) = (u.activity_id, u.sender_id, ${thread})
          AND d.inbox IS NOT NULL AND NOT d.is_blind AND NOT u.is_blind
        RETURNING u.id
      ), dropped AS (
        DELETE FROM deliveries WHERE id IN (SELECT id FROM joined)
      )
      UPDATE deliveries SET inbox = ${inbox}, thread = ${thread}, retry_at = NULL
      WHERE id IN (SELECT id FROM unaddressed EXCEPT SELECT id FROM joined)`);
  }

  async settle(transaction: Transaction, settlements: readonly Settlement[]): Promise<void> {
    await transaction.run(sql`
      UPDATE deliveries d SET state = s.state, detail = s.detail, attempts = attempts + 1, refusals = refusals + s.is_refusal::int,
        attempted_at = now(), retry_at = now() + s.delay * interval '1 millisecond'
      FROM unnest(
        ${settlements.map(({ delivery }) => delivery.id)}::bigint[],
        ${settlements.map(({ state }) => state)}::text[],
        ${settlements.map(({ detail }) => detail && printable(detail))}::text[],
        ${settlements.map(({ isRefusal }) => isRefusal ?? false)}::boolean[],
        ${settlements.map(({ retryInMs }) => retryInMs)}::float8[]) AS s(id, state, detail, is_refusal, delay)
      WHERE d.id = s.id AND d.state = 'pending'`);
  }

  /** Makes dead letters of what has waited too long: behind the failures given, or anywhere if the whole peer is down. */
  async expire(
    transaction: Transaction,
    peer: PeerAddress,
    failed: readonly Delivery[] | 'all',
    maxAgeMs: number,
  ): Promise<void> {
    const stuck =
      failed === 'all'
        ? sql`true`
        : sql`(sender_id, thread) IN (SELECT * FROM unnest(
            ${failed.map(({ senderId }) => senderId)}::bigint[], ${failed.map(({ thread }) => thread)}::text[]))`;
    await transaction.run(sql`
      UPDATE deliveries d SET state = 'dead', retry_at = NULL, attempted_at = now(),
        detail = 'Gave up. ' || coalesce(detail, 'It waited behind deliveries that kept failing.')
      WHERE ${pendingFor(peer)} AND queued_at < ${afterMilliseconds(-maxAgeMs)} AND ${stuck}`);
  }

  async nextDue(peer: PeerAddress): Promise<number | undefined> {
    const [delay] = await this.database.column<number | null>(sql`
      SELECT extract(epoch FROM coalesce(
        (SELECT greatest(paused_until, retry_after) FROM peers
          WHERE tenant_id = ${peer.tenantId} AND origin = ${peer.origin} AND greatest(paused_until, retry_after) > now()),
        (SELECT min(retry_at) FROM deliveries d WHERE ${pendingFor(peer)} AND retry_at > now())) - now())::float8 * 1000`);
    return delay ?? undefined;
  }

  async dueKeys(): Promise<string[]> {
    const lanes = await this.database.rows<PeerAddress>(sql`
      SELECT DISTINCT tenant_id, origin FROM deliveries d
      WHERE state = 'pending' AND ${NOT_HELD} AND NOT EXISTS (
        SELECT FROM peers p WHERE (p.tenant_id, p.origin) = (d.tenant_id, d.origin) AND greatest(paused_until, retry_after) > now())`);
    return lanes.map(peerKey);
  }
}

import { Injectable } from '@nestjs/common';
import type { Dialect } from '#http-signatures';
import { Queues } from '#platform';
import { afterMilliseconds, Database, sql, type Transaction } from '#store';
import { type PeerAddress, peerKey, QUEUE } from '../lanes.js';
import { Deliveries } from '../messages/deliveries.js';

export interface Peer extends PeerAddress {
  dialect: Dialect;
  /** Deliveries that have failed since the last success. */
  readonly failures: number;
  /** How much longer the breaker or a Retry-After holds all deliveries. */
  readonly pausedForMs: number;
}

/** The columns of a Peer, from a row `p` of `peers` that may be missing. */
export const PEER_STATE = sql`tenant_id, origin, coalesce(p.dialect, 'cavage') AS dialect, coalesce(p.failures, 0) AS failures,
  greatest(0, extract(epoch FROM greatest(p.paused_until, p.retry_after) - now()) * 1000)::float8 AS paused_for_ms`;

export interface PeerHealth {
  readonly failures: number;
  readonly hadSuccess: boolean;
  readonly pauseMs: number;
  readonly retryAfterMs: number;
}

/** How other servers have been answering. One that has never given trouble has no row. */
@Injectable()
export class Peers {
  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
    private readonly deliveries: Deliveries,
  ) {}

  get({ tenantId, origin }: PeerAddress): Promise<Peer> {
    return this.database.one(sql`
      SELECT ${PEER_STATE} FROM (SELECT ${tenantId}::bigint AS tenant_id, ${origin}::text AS origin) AS lane LEFT JOIN peers p USING (tenant_id, origin)`);
  }

  async rememberDialect({ tenantId, origin }: PeerAddress, dialect: Dialect): Promise<void> {
    await this.database.run(sql`
      INSERT INTO peers (tenant_id, origin, dialect) VALUES (${tenantId}, ${origin}, ${dialect})
      ON CONFLICT (tenant_id, origin) DO UPDATE SET dialect = excluded.dialect`);
  }

  async recordHealth(transaction: Transaction, { tenantId, origin }: PeerAddress, health: PeerHealth): Promise<void> {
    const until = (ms: number): unknown => (ms > 0 ? afterMilliseconds(ms) : null);
    await transaction.run(sql`
      INSERT INTO peers (tenant_id, origin, failures, paused_until, retry_after, last_success_at)
      VALUES (${tenantId}, ${origin}, ${health.failures}, ${until(health.pauseMs)}, ${until(health.retryAfterMs)},
        CASE WHEN ${health.hadSuccess} THEN now() END)
      ON CONFLICT (tenant_id, origin) DO UPDATE SET failures = excluded.failures, paused_until = excluded.paused_until,
        retry_after = excluded.retry_after, last_success_at = coalesce(excluded.last_success_at, peers.last_success_at)`);
  }

  /** Closes their breakers for one more try. */
  async endPauses(transaction: Transaction, peers: readonly PeerAddress[]): Promise<void> {
    await transaction.run(sql`
    UPDATE peers SET paused_until = NULL WHERE (tenant_id, origin) IN (
      SELECT * FROM unnest(${peers.map(({ tenantId }) => tenantId)}::bigint[], ${peers.map(({ origin }) => origin)}::text[]))`);
  }

  /** At the operator's word. Without a tenant, for all. */
  async tryNow(tenantId: number | undefined, origin: string): Promise<void> {
    const peer = sql`origin = ${origin} AND tenant_id = coalesce(${tenantId}, tenant_id)`;
    const lanes = await this.database.rows<PeerAddress>(sql`
      WITH resumed AS (UPDATE peers SET paused_until = NULL, retry_after = NULL WHERE ${peer}),
        released AS (${this.deliveries.releaseSql(peer)})
      SELECT DISTINCT tenant_id, origin FROM deliveries WHERE ${peer} AND state = 'pending'`);
    this.queues.wake(QUEUE.delivery, lanes.map(peerKey));
  }

  /**
   * A verified message shows that the peer is back, so what waits for it goes now. That happens at most once a minute,
   * or a talkative peer with a broken inbox would undo all back-off; and a Retry-After still stands.
   */
  async heardFrom(address: PeerAddress): Promise<void> {
    const peer = sql`tenant_id = ${address.tenantId} AND origin = ${address.origin}`;
    const resumed = await this.database.row(sql`
      WITH resumed AS (
        UPDATE peers SET paused_until = NULL, resumed_at = now()
        WHERE ${peer} AND failures > 0 AND (resumed_at IS NULL OR resumed_at < now() - interval '1 minute'
          OR resumed_at < last_success_at)
        RETURNING 1
      ), released AS (${this.deliveries.releaseSql(sql`EXISTS (SELECT FROM resumed) AND ${peer}`)})
      SELECT FROM resumed`);
    if (resumed) this.queues.wake(QUEUE.delivery, [peerKey(address)]);
  }
}

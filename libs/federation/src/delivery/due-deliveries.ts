import { Injectable } from '@nestjs/common';
import { isTracing, Settings } from '#platform';
import { Batcher, Database, sql } from '#store';
import { type PeerAddress, peerKey } from '../lanes.js';
import { carried, pendingFor } from '../messages/deliveries.js';
import type { Delivery } from '../messages/delivery.js';
import { isPausedLane } from '../moderation/peer-rules.js';
import { type Peer, PEER_STATE } from '../network/peers.js';
import type { RemoteActor } from '../remote/remote-actors.js';

export interface LaneState {
  readonly peer: Peer;
  readonly batch: readonly Delivery[];
  /** Whether the batch is all that is due. */
  readonly isWhole: boolean;
  /** Whether any recipient is still to be fetched, also among the deliveries that are held. */
  readonly hasUnaddressed: boolean;
  readonly isBlocked: boolean;
  /** By the operator, who has paused the peer or suspended the tenant. */
  readonly isPaused: boolean;
  readonly nextRetryMs: number | null;
}

/** Looking well past one batch lets senders with little to say go beside one with a long backlog. */
const LOOK_AHEAD = 2000;

/** A batch fills the peer's cap this many times over. */
const WAVES = 4;
const MIN_BATCH = 32;

/** Reads what a delivery lane should do next. */
@Injectable()
export class DueDeliveries {
  /** A fan-out wakes many lanes at once, each with little to read, so they share statements. */
  private readonly reads = new Batcher((lanes: PeerAddress[]) => this.read(lanes), {
    most: 25,
    partyOf: ({ tenantId }) => tenantId,
  });

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  get batchSize(): number {
    return Math.max(this.settings.env.BELLOWS_PEER_CONCURRENCY * WAVES, MIN_BATCH);
  }

  /** The next batch, with all that a round needs to know of its lane. */
  of(peer: PeerAddress): Promise<LaneState> {
    return this.reads.add(peer);
  }

  /** Recipients that were unknown at fan-out and have been fetched since, for whatever reason. */
  newlyKnown(peer: PeerAddress): Promise<RemoteActor[]> {
    return this.database.rows(sql`
      SELECT DISTINCT r.uri, r.type, r.inbox, r.shared_inbox
      FROM deliveries d JOIN remote_actors r ON r.tenant_id = d.tenant_id AND r.uri = d.thread
      WHERE ${pendingFor(peer)} AND d.inbox IS NULL`);
  }

  /** One pass, with no join of the table to itself: planned while it was empty, that took minutes once it was full. */
  async laneKeys(): Promise<string[]> {
    const lanes = await this.database.rows<PeerAddress>(sql`
      WITH due AS MATERIALIZED (
        SELECT DISTINCT tenant_id, origin FROM deliveries WHERE state = 'pending'
        GROUP BY tenant_id, origin, sender_id, thread HAVING coalesce(max(retry_at) <= now(), true)
      )
      SELECT * FROM due d WHERE NOT ${isPausedLane(sql`d`)} AND NOT EXISTS (
        SELECT FROM peers p WHERE (p.tenant_id, p.origin) = (d.tenant_id, d.origin) AND greatest(paused_until, retry_after) > now())`);
    return lanes.map(peerKey);
  }

  private async read(lanes: readonly PeerAddress[]): Promise<LaneState[]> {
    const size = this.batchSize;
    const pending = sql`d.tenant_id = lane.tenant_id AND d.origin = lane.origin AND d.state = 'pending'`;
    const held = sql`SELECT sender_id, thread FROM deliveries d WHERE ${pending} AND retry_at > now()`;
    const states = await this.database.rows<LaneState['peer'] & Omit<LaneState, 'peer' | 'isWhole'>>(sql`
      SELECT ${PEER_STATE},
        EXISTS (SELECT FROM deliveries d WHERE ${pending} AND inbox IS NULL) AS has_unaddressed,
        is_blocked(lane.tenant_id, lane.origin, NULL) AS is_blocked, ${isPausedLane(sql`lane`)} AS is_paused,
        (SELECT extract(epoch FROM min(retry_at) - now())::float8 * 1000 FROM deliveries d WHERE ${pending} AND retry_at > now()) AS next_retry_ms,
        (SELECT coalesce(json_agg(delivery), '[]') FROM (
          SELECT id, sender_id AS "senderId", activity_id AS "activityId", key_id AS "keyId", thread, inbox, attempts, refusals,
            screened_reader AS "screenedReader", webhook_id AS "webhookId", event_id AS "eventId",
            extract(epoch FROM queued_at) * 1000 AS "queuedAt",
            ${isTracing() ? carried(sql`trace`) : sql`NULL`} AS trace,
            p.last_success_at > attempted_at AS "hasBeenOvertaken"
          FROM (
            SELECT *, row_number() OVER (PARTITION BY sender_id, thread ORDER BY id) AS place
            FROM (SELECT * FROM deliveries d WHERE ${pending} AND (sender_id, thread) NOT IN (${held}) ORDER BY id LIMIT ${LOOK_AHEAD}) AS next
          ) AS placed ORDER BY place, id LIMIT ${size}
        ) AS delivery) AS batch
      FROM unnest(${lanes.map(({ tenantId }) => tenantId)}::bigint[], ${lanes.map(({ origin }) => origin)}::text[])
        WITH ORDINALITY AS lane(tenant_id, origin, place)
      LEFT JOIN peers p USING (tenant_id, origin) ORDER BY lane.place`);
    return states.map(({ batch, hasUnaddressed, nextRetryMs, isBlocked, isPaused, ...peer }) => ({
      peer,
      isBlocked,
      isPaused,
      batch,
      isWhole: batch.length < size,
      hasUnaddressed,
      nextRetryMs,
    }));
  }
}

import { Injectable } from '@nestjs/common';
import { isTracing, printable, Settings, type Trace } from '#platform';
import { afterMilliseconds, Batcher, Database, sql, type Statement, type Transaction } from '#store';
import { type PeerAddress, peerKey } from '../lanes.js';
import { BLOCKED, isPausedLane } from '../moderation/peer-rules.js';
import { type Peer, PEER_STATE } from '../remote/peers.js';
import type { RemoteActor } from '../remote/remote-actors.js';

interface DeliveryBase {
  readonly id: number;
  readonly senderId: number;
  /** Set for the one activity that a retired key signs: the Update that announces its successor. */
  readonly keyId: number | null;
  /** A sender's deliveries in one thread go in order. It is the shared inbox, else the inbox, else the recipient's id. */
  readonly thread: string;
  /** Null until the recipient has been fetched. */
  readonly inbox: string | null;
  /** A follower of a private sender, who must still have access when it is sent. */
  readonly screenedReader: string | null;
  readonly trace: Trace;
  /** In milliseconds since 1970. */
  readonly queuedAt: number;
  readonly attempts: number;
  /** The attempts that failed although the peer seemed to be working. */
  readonly refusals: number;
  /** Whether the peer has taken another delivery since this one was last tried. */
  readonly hasBeenOvertaken: boolean | null;
}

/** One activity on its way to one inbox. */
export interface ActivityDelivery extends DeliveryBase {
  readonly activityId: number;
  readonly webhookId: null;
}

/** One event on its way to one webhook. */
export interface EventDelivery extends DeliveryBase {
  readonly eventId: number;
  readonly webhookId: string;
}

export type Delivery = ActivityDelivery | EventDelivery;

/** A column of the activity or the event that a row of `deliveries` carries. */
export const carried = (column: Statement): Statement => sql`coalesce(
  (SELECT ${column} FROM activities a WHERE a.id = activity_id), (SELECT ${column} FROM webhook_events e WHERE e.id = event_id))`;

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

/** A batch fills the peer's cap this many times over. */
const WAVES = 4;
const MIN_BATCH = 32;

/** Spelt so that it matches no partial index: a row is found by its id, not by walking all that is pending. */
const IS_STILL_PENDING = sql`state || '' = 'pending'`;

const pendingFor = ({ tenantId, origin }: PeerAddress): Statement =>
  sql`d.tenant_id = ${tenantId} AND d.origin = ${origin} AND d.state = 'pending'`;

@Injectable()
export class Deliveries {
  // A fan-out wakes many lanes at once, each with little to read and write, so they share statements.
  private readonly reads = new Batcher((lanes: PeerAddress[]) => this.read(lanes), {
    most: 25,
    partyOf: ({ tenantId }) => tenantId,
  });
  private readonly successes = new Batcher((rounds: (readonly Delivery[])[]) => this.deliverAll(rounds.flat()), {
    most: 50,
  });

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  get batchSize(): number {
    return Math.max(this.settings.env.BELLOWS_PEER_CONCURRENCY * WAVES, MIN_BATCH);
  }

  /** The next batch, with all that a round needs to know of its lane. */
  due(peer: PeerAddress): Promise<LaneState> {
    return this.reads.add(peer);
  }

  /** Events go to the tenant's own systems, which no block is meant for. Returns how many it skipped. */
  skipBlocked(peer: PeerAddress): Promise<number> {
    return this.database.run(sql`
      UPDATE deliveries d SET state = 'skipped', retry_at = NULL, detail = ${BLOCKED} WHERE ${pendingFor(peer)} AND webhook_id IS NULL`);
  }

  async isPending({ id }: Delivery): Promise<boolean> {
    return (
      (await this.database.row(sql`SELECT FROM deliveries WHERE id = ${id} AND ${IS_STILL_PENDING}`)) !== undefined
    );
  }

  /** For a round in which nothing went wrong. */
  markDelivered(deliveries: readonly Delivery[]): Promise<void> {
    return this.successes.add(deliveries);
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

  async readdress(peer: PeerAddress, oldInbox: string, { inbox, sharedInbox }: RemoteActor): Promise<void> {
    await this.database.run(sql`
      UPDATE deliveries d SET inbox = ${inbox}, thread = ${sharedInbox ?? inbox}
      WHERE inbox = ${oldInbox} AND (${pendingFor(peer)} OR (tenant_id = ${peer.tenantId} AND origin = ${peer.origin} AND state = 'dead'))`);
  }

  async settle(transaction: Transaction, settlements: readonly Settlement[]): Promise<void> {
    await transaction.run(sql`
      UPDATE deliveries d SET state = new_state, detail = s.detail, attempts = attempts + 1, refusals = refusals + s.is_refusal::int,
        attempted_at = now(), retry_at = now() + s.delay * interval '1 millisecond'
      FROM unnest(
        ${settlements.map(({ delivery }) => delivery.id)}::bigint[],
        ${settlements.map(({ state }) => state)}::text[],
        ${settlements.map(({ detail }) => detail && printable(detail))}::text[],
        ${settlements.map(({ isRefusal }) => isRefusal ?? false)}::boolean[],
        ${settlements.map(({ retryInMs }) => retryInMs)}::float8[]) AS s(id, new_state, detail, is_refusal, delay)
      WHERE d.id = s.id AND ${IS_STILL_PENDING}`);
  }

  /** Adds each failed attempt to its activity's history. */
  async noteFailures(transaction: Transaction, failed: readonly Delivery[]): Promise<void> {
    await transaction.run(sql`
      INSERT INTO history (tenant_id, activity_uri, stage, outcome, party, detail)
      SELECT tenant_id, ${carried(sql`uri`)}, 'delivery', 'failed', coalesce(inbox, thread), coalesce(detail, '')
      FROM deliveries WHERE id = ANY(${failed.map(({ id }) => id)})`);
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

  /** One pass, with no join of the table to itself: planned while it was empty, that took minutes once it was full. */
  async dueKeys(): Promise<string[]> {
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

  private async deliverAll(deliveries: readonly Delivery[]): Promise<undefined> {
    await this.database.run(sql`
      UPDATE deliveries SET state = 'delivered', detail = NULL, attempts = attempts + 1, attempted_at = now(), retry_at = NULL
      WHERE id = ANY(${deliveries.map(({ id }) => id)}) AND ${IS_STILL_PENDING}`);
  }
}

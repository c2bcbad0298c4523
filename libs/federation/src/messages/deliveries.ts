import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { originOf } from '#activitystreams';
import { printable } from '#platform';
import {
  afterMilliseconds,
  Batcher,
  Database,
  deleteBatch,
  type Session,
  sql,
  type Statement,
  type Transaction,
} from '#store';
import type { LocalActor } from '../actors/local-actors.js';
import { type PeerAddress, QUEUE } from '../lanes.js';
import { History } from '../records/history.js';
import { equalIfGiven } from '../records/paging.js';
import type { DeadLetterSource } from './dead-letter-source.js';
import type { Delivery, Settlement } from './delivery.js';

/** A column of the activity or the event that a row of `deliveries` carries. */
export const carried = (column: Statement): Statement => sql`coalesce(
  (SELECT ${column} FROM activities a WHERE a.id = activity_id), (SELECT ${column} FROM webhook_events e WHERE e.id = event_id))`;

interface Inboxes {
  readonly inbox: string;
  readonly sharedInbox: string | null;
}

export const KEYS_WITHDRAWN = 'The keys that it announces were withdrawn.';

/** Spelt so that it matches no partial index: a row is found by its id, not by walking all that is pending. */
const IS_STILL_PENDING = sql`state || '' = 'pending'`;

export const pendingFor = ({ tenantId, origin }: PeerAddress): Statement =>
  sql`d.tenant_id = ${tenantId} AND d.origin = ${origin} AND d.state = 'pending'`;

const CARRIED = { activity: sql`activity_id`, event: sql`event_id` };
type Carried = keyof typeof CARRIED;

const skip = (session: Session, reason: string, condition: Statement): Promise<number> =>
  session.run(sql`UPDATE deliveries d SET state = 'skipped', retry_at = NULL, detail = ${reason} WHERE ${condition}`);

@Injectable()
export class Deliveries {
  readonly deadLetters: DeadLetterSource = {
    letters: sql`
      SELECT id, tenant_id, origin, ${carried(sql`uri`)}, coalesce(inbox, thread), detail, attempts, attempted_at
      FROM deliveries WHERE state = 'dead'`,
    replay: (chosen) => sql`
      UPDATE deliveries SET state = 'pending', attempts = 0, refusals = 0, queued_at = now() WHERE ${chosen}
      RETURNING ${QUEUE.delivery}::text, tenant_id || ' ' || origin`,
    discard: (chosen) => sql`UPDATE deliveries SET state = 'skipped', detail = 'Discarded. ' || detail WHERE ${chosen}`,
  };

  /** A fan-out wakes many lanes at once, each with little to write, so they share statements. */
  private readonly successes = new Batcher((rounds: (readonly Delivery[])[]) => this.deliverAll(rounds.flat()), {
    most: 50,
  });

  constructor(
    private readonly database: Database,
    private readonly history: History,
  ) {}

  /** `rows` selects the columns in this order. Returns each one's origin. */
  insertSql(rows: Statement): Statement {
    return sql`
      INSERT INTO deliveries (tenant_id, origin, sender_id, activity_id, key_id, thread, inbox, is_blind, screened_reader)
      ${rows} RETURNING origin`;
  }

  /** The same for events. */
  insertEventsSql(rows: Statement): Statement {
    return sql`INSERT INTO deliveries (tenant_id, origin, sender_id, event_id, thread, inbox, is_blind, webhook_id) ${rows} RETURNING origin`;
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

  /** Gives a recipient's deliveries their inbox. One that can share a delivery with a neighbour joins it instead. */
  async address(peer: PeerAddress, recipient: string, { inbox, sharedInbox }: Inboxes): Promise<void> {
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

  async readdress(peer: PeerAddress, oldInbox: string, { inbox, sharedInbox }: Inboxes): Promise<void> {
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
    const entries = sql`
      SELECT tenant_id, ${carried(sql`uri`)}, 'delivery', 'failed', coalesce(inbox, thread), coalesce(detail, '')
      FROM deliveries WHERE id = ANY(${failed.map(({ id }) => id)})`;
    await transaction.run(this.history.insertSql(entries));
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

  /** Ends the back-off of the deliveries that meet `condition`. */
  releaseSql(condition: Statement): Statement {
    return sql`UPDATE deliveries SET retry_at = now() WHERE ${condition} AND state = 'pending' AND retry_at > now()`;
  }

  /** Events go to the tenant's own systems, which no block is meant for. Returns how many it skipped. */
  skipLane(peer: PeerAddress, reason: string): Promise<number> {
    return skip(this.database, reason, sql`${pendingFor(peer)} AND webhook_id IS NULL`);
  }

  /** Also dead letters, which could be replayed. A delivery does not say whom it is for, so those to an actor's own inbox are found by its address. */
  async skipTo(
    transaction: Transaction,
    actors: readonly string[],
    from: { tenantId: number | undefined; senderId?: number },
    reason: string,
  ): Promise<void> {
    await transaction.run(sql`
      UPDATE deliveries d SET state = 'skipped', retry_at = NULL, detail = ${reason}
      FROM unnest(${actors}::text[], ${actors.map(originOf)}::text[]) AS given(target, origin)
      WHERE (state = 'pending' OR state = 'dead') AND d.origin = given.origin
        AND ${equalIfGiven(sql`d.tenant_id`, from.tenantId)} AND ${equalIfGiven(sql`sender_id`, from.senderId)}
        AND (thread = target OR inbox = (SELECT inbox FROM remote_actors WHERE tenant_id = d.tenant_id AND uri = target))`);
  }

  async skipKeyUpdates(transaction: Transaction, { id, tenantId }: LocalActor): Promise<void> {
    await skip(
      transaction,
      KEYS_WITHDRAWN,
      sql`tenant_id = ${tenantId} AND state = 'pending' AND sender_id = ${id} AND key_id IS NOT NULL`,
    );
  }

  /** For activities or events whose author has been deleted. */
  async skipUnsent(transaction: Transaction, kind: Carried, ids: readonly number[]): Promise<void> {
    await skip(
      transaction,
      'Its author has been deleted.',
      sql`${CARRIED[kind]} = ANY(${ids}) AND state IN ('pending', 'dead')`,
    );
  }

  /** For an activity or an event whose text has been erased, which leaves nothing to replay. */
  async skipDeadLetters(transaction: Transaction, kind: Carried, id: number): Promise<void> {
    await skip(transaction, 'What it carried has been deleted.', sql`${CARRIED[kind]} = ${id} AND state = 'dead'`);
  }

  prune(session: Session, before: Statement): Promise<boolean> {
    const isFinished = sql`state IN ('delivered', 'skipped') AND queued_at < (SELECT ${before}) AND coalesce(attempted_at, queued_at) < ${before}`;
    return deleteBatch(session, sql`deliveries`, sql`id`, isFinished);
  }

  pruneDeadLetters(session: Session, before: Statement): Promise<boolean> {
    return deleteBatch(session, sql`deliveries`, sql`id`, sql`state = 'dead' AND attempted_at < ${before}`);
  }

  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`deliveries`, sql`id`, sql`tenant_id = ${tenant.id}`);
  }

  private async deliverAll(deliveries: readonly Delivery[]): Promise<undefined> {
    await this.database.run(sql`
      UPDATE deliveries SET state = 'delivered', detail = NULL, attempts = attempts + 1, attempted_at = now(), retry_at = NULL
      WHERE id = ANY(${deliveries.map(({ id }) => id)}) AND ${IS_STILL_PENDING}`);
  }
}

import { Injectable } from '@nestjs/common';
import { Queues } from '#platform';
import { Database, sql, type Statement } from '#store';
import { type PeerAddress, peerKey, QUEUE } from '../lanes.js';

/** A delivery that was given up, or a received activity whose handler failed. */
export interface DeadLetter {
  readonly id: string;
  readonly tenant: string;
  readonly activity: string;
  /** The inbox that it was for, or the local actor. */
  readonly recipient: string;
  readonly reason: string;
  readonly attempts: number;
  readonly at: Date;
}

/** Every condition given must hold. */
export interface DeadLetterFilter {
  readonly ids?: readonly string[] | undefined;
  readonly tenant?: string | undefined;
  /** Of the destination. */
  readonly origin?: string | undefined;
}

const ALL = sql`
  SELECT 'delivery-' || id AS id, id AS row_id, tenant_id, origin, activity_id, coalesce(inbox, thread) AS recipient,
    detail AS reason, attempts, attempted_at AS at
  FROM deliveries WHERE state = 'dead'
  UNION ALL
  SELECT 'inbox-' || k.id, k.id, a.tenant_id, NULL, activity_id, a.uri, set_aside_for, attempts + 1, created_at
  FROM inbox_tasks k JOIN actors a ON a.id = k.actor_id WHERE set_aside_for IS NOT NULL`;

function matching({ ids, tenant, origin }: DeadLetterFilter): Statement {
  return sql`
    SELECT letter.*, t.host AS tenant FROM (${ALL}) AS letter JOIN tenants t ON t.id = tenant_id
    WHERE (${ids}::text[] IS NULL OR letter.id = ANY(${ids})) AND (${tenant}::text IS NULL OR t.host = ${tenant})
      AND (${origin}::text IS NULL OR letter.origin = ${origin})`;
}

const DELIVERIES = sql`id IN (SELECT row_id FROM chosen WHERE origin IS NOT NULL)`;
const TASKS = sql`id IN (SELECT row_id FROM chosen WHERE origin IS NULL)`;

@Injectable()
export class DeadLetters {
  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
  ) {}

  /** Newest first. */
  async list(filter: DeadLetterFilter, limit: number, offset: number): Promise<{ total: number; items: DeadLetter[] }> {
    const { total } = await this.database.one<{ total: number }>(
      sql`SELECT count(*) AS total FROM (${matching(filter)}) AS chosen`,
    );
    const items = await this.database.rows<DeadLetter>(sql`
      SELECT id, tenant, (SELECT uri FROM activities WHERE id = activity_id) AS activity, recipient, reason, attempts, at
      FROM (${matching(filter)}) AS chosen ORDER BY at DESC, row_id DESC LIMIT ${limit} OFFSET ${offset}`);
    return { total, items };
  }

  /** They go back to their old places in their lanes, with a full new allowance of retries. Returns how many. */
  async replay(filter: DeadLetterFilter): Promise<number> {
    const lanes = await this.database.rows<PeerAddress & { actorId: number | null; total: number }>(sql`
      WITH chosen AS (${matching(filter)}), outbound AS (
        UPDATE deliveries SET state = 'pending', attempts = 0, refusals = 0, queued_at = now() WHERE ${DELIVERIES} RETURNING tenant_id, origin
      ), inbound AS (
        UPDATE inbox_tasks SET set_aside_for = NULL, attempts = 0 WHERE ${TASKS} RETURNING actor_id
      ), resumed AS (
        UPDATE peers SET paused_until = NULL WHERE (tenant_id, origin) IN (SELECT * FROM outbound)
      )
      SELECT tenant_id, origin, NULL AS actor_id, count(*) AS total FROM outbound GROUP BY tenant_id, origin
      UNION ALL SELECT NULL, NULL, actor_id, count(*) FROM inbound GROUP BY actor_id`);
    this.queues.wake(QUEUE.delivery, lanes.filter(({ actorId }) => actorId === null).map(peerKey));
    this.queues.wake(
      QUEUE.inbox,
      lanes.flatMap(({ actorId }) => actorId ?? []),
    );
    return lanes.reduce((sum, { total }) => sum + total, 0);
  }

  async discard(filter: DeadLetterFilter): Promise<number> {
    const { total } = await this.database.one<{ total: number }>(sql`
      WITH chosen AS (${matching(filter)}),
        outbound AS (UPDATE deliveries SET state = 'skipped', detail = 'Discarded. ' || detail WHERE ${DELIVERIES}),
        inbound AS (DELETE FROM inbox_tasks WHERE ${TASKS})
      SELECT count(*) AS total FROM chosen`);
    return total;
  }
}

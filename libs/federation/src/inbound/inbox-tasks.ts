import { hash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { printable, Queues, type Trace } from '#platform';
import { afterMilliseconds, Database, type Session, sql, type Transaction } from '#store';
import type { LocalActor } from '../actors/local-actors.js';
import { MAX_BATCH_BYTES, QUEUE } from '../lanes.js';
import { withinWeight } from './weight.js';

/** One authentic activity that waits for one local actor. */
export interface InboxTask {
  readonly id: number;
  readonly activityId: number;
  readonly uri: string;
  readonly sender: string;
  readonly identity: string;
  /** The private actor that sent it to its followers, to which the recipient must still have access. */
  readonly screenedBy: number | null;
  readonly body: Buffer;
  readonly createdAt: Date;
  readonly attempts: number;
  /** How often it was held for a worker that never came back to it. */
  readonly lapsedHolds: number;
  readonly trace: Trace;
  /** Whether its sender is blocked, which the lane finds out for a whole batch. */
  readonly isBlocked?: boolean;
}

export interface InboxItem {
  readonly identity: string;
  readonly activityId: number;
  readonly isListed: boolean;
}

/** What makes two activities the same. With the actor in it, nobody can use up the ids of a neighbour. */
export const identityOf = (actor: string, uri: string): string => hash('sha256', `${actor} ${uri}`).slice(0, 32);

export const BATCH = 250;

const IS_DUE = sql`set_aside_for IS NULL AND (retry_at IS NULL OR retry_at <= now())`;

@Injectable()
export class InboxTasks {
  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
  ) {}

  async due(actorId: number, most = BATCH): Promise<InboxTask[]> {
    const tasks = await this.database.rows<Omit<InboxTask, 'identity'>>(sql`
      SELECT id, activity_id, uri, sender, screened_by, body, created_at, attempts, lapsed_holds, trace FROM (
        SELECT *, sum(octet_length(body)) OVER (ORDER BY id) - octet_length(body) AS bytes_before FROM (
          SELECT k.id, k.activity_id, k.created_at, k.attempts, k.screened_by, a.uri, a.actor_uri AS sender, a.body, a.trace,
            k.lapsed_holds + (k.holds_sender IS NOT NULL)::int AS lapsed_holds
          FROM inbox_tasks k, LATERAL (SELECT * FROM activities WHERE id = k.activity_id LIMIT 1) AS a
          WHERE k.actor_id = ${actorId} AND ${IS_DUE} AND a.actor_uri NOT IN (
            SELECT holds_sender FROM inbox_tasks WHERE actor_id = ${actorId} AND retry_at > now() AND holds_sender IS NOT NULL)
          ORDER BY k.id LIMIT ${most}
        ) AS next
      ) AS sized WHERE bytes_before < ${MAX_BATCH_BYTES} ORDER BY id`);
    return withinWeight(tasks).map((task) => ({ ...task, identity: identityOf(task.sender, task.uri) }));
  }

  /** Of the tasks given, those that no other worker has finished, and the identities that the actor has seen before. */
  async survey(
    transaction: Transaction,
    actorId: number,
    tasks: readonly InboxTask[],
  ): Promise<{ open: Set<number>; seen: Set<string> }> {
    const identities = tasks.map(({ identity }) => identity);
    const { open, seen } = await transaction.one<{ open: string[]; seen: string[] }>(sql`
      SELECT ARRAY(SELECT id::text FROM inbox_tasks WHERE id = ANY(${tasks.map(({ id }) => id)}) AND set_aside_for IS NULL) AS open,
        ARRAY(SELECT replace(identity::text, '-', '') FROM inbox_items WHERE actor_id = ${actorId} AND identity = ANY(${identities})) AS seen`);
    return { open: new Set(open.map(Number)), seen: new Set(seen) };
  }

  async finish(
    transaction: Transaction,
    actorId: number,
    taskIds: readonly number[],
    items: readonly InboxItem[],
  ): Promise<void> {
    await transaction.run(sql`
      WITH done AS (DELETE FROM inbox_tasks WHERE id = ANY(${taskIds}))
      INSERT INTO inbox_items (actor_id, identity, activity_id, is_listed)
      SELECT ${actorId}, * FROM unnest(
        ${items.map(({ identity }) => identity)}::uuid[],
        ${items.map(({ activityId }) => activityId)}::bigint[],
        ${items.map(({ isListed }) => isListed)}::boolean[])
      ON CONFLICT DO NOTHING`);
  }

  /** Gives an activity to the other local actors that were given an earlier one. */
  async sendAfter(
    transaction: Transaction,
    { id, tenantId }: LocalActor,
    activityId: number,
    earlierUri: string | undefined,
  ): Promise<void> {
    const actorIds = await transaction.column<number>(sql`
      WITH earlier AS (SELECT id FROM activities WHERE tenant_id = ${tenantId} AND uri = ${earlierUri})
      INSERT INTO inbox_tasks (actor_id, activity_id) SELECT actor_id, ${activityId} FROM (
        SELECT actor_id FROM inbox_items WHERE activity_id IN (SELECT id FROM earlier)
        UNION SELECT actor_id FROM inbox_tasks WHERE activity_id IN (SELECT id FROM earlier)
      ) AS recipients WHERE actor_id <> ${id} RETURNING actor_id`);
    transaction.afterCommit(() => this.queues.wake(QUEUE.inbox, actorIds));
  }

  /** Later activities go past it. */
  async postpone(transaction: Transaction, { id }: InboxTask, delayMs: number): Promise<void> {
    await transaction.run(sql`
      UPDATE inbox_tasks SET attempts = attempts + 1, retry_at = ${afterMilliseconds(delayMs)}, holds_sender = NULL WHERE id = ${id}`);
  }

  /** Later activities of the same sender wait behind it. */
  async hold({ id, sender, lapsedHolds }: InboxTask, delayMs: number): Promise<void> {
    await this.database.run(sql`
      UPDATE inbox_tasks SET retry_at = ${afterMilliseconds(delayMs)}, holds_sender = ${sender}, lapsed_holds = ${lapsedHolds} WHERE id = ${id}`);
  }

  async extendHold({ id }: InboxTask, delayMs: number): Promise<void> {
    await this.database.run(
      sql`UPDATE inbox_tasks SET retry_at = ${afterMilliseconds(delayMs)} WHERE id = ${id} AND holds_sender IS NOT NULL`,
    );
  }

  async release({ id }: InboxTask): Promise<void> {
    await this.database.run(
      sql`UPDATE inbox_tasks SET retry_at = NULL, holds_sender = NULL, lapsed_holds = 0 WHERE id = ${id} AND holds_sender IS NOT NULL`,
    );
  }

  async setAside(session: Session, { id }: InboxTask, reason: string): Promise<void> {
    await session.run(
      sql`UPDATE inbox_tasks SET set_aside_for = ${printable(reason)}, retry_at = NULL, holds_sender = NULL WHERE id = ${id}`,
    );
  }

  async nextDue(actorId: number): Promise<number | undefined> {
    const [delay] = await this.database.column<number | null>(sql`
      SELECT extract(epoch FROM min(retry_at) - now())::float8 * 1000 FROM inbox_tasks WHERE actor_id = ${actorId} AND retry_at > now()`);
    return delay ?? undefined;
  }

  dueKeys(): Promise<string[]> {
    return this.database.column(sql`SELECT DISTINCT actor_id::text FROM inbox_tasks WHERE ${IS_DUE}`);
  }
}

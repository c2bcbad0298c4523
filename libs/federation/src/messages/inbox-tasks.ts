import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { printable, Queues, type Trace } from '#platform';
import { afterMilliseconds, Database, deleteBatch, type Session, sql, type Statement, type Transaction } from '#store';
import { type LocalActor, ofActorsIn } from '../actors/local-actors.js';
import { MAX_BATCH_BYTES, QUEUE } from '../lanes.js';
import { withinBytes } from '../records/byte-limit.js';
import type { DeadLetterSource } from './dead-letter-source.js';
import { identityOf, type InboxItem, InboxItems } from './inbox-items.js';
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

export const BATCH = 250;

const IS_DUE = sql`set_aside_for IS NULL AND (retry_at IS NULL OR retry_at <= now())`;

@Injectable()
export class InboxTasks {
  readonly deadLetters: DeadLetterSource = {
    letters: sql`
      SELECT k.id, a.tenant_id, NULL::text, (SELECT uri FROM activities WHERE id = activity_id), a.uri, set_aside_for, attempts + 1, created_at
      FROM inbox_tasks k JOIN actors a ON a.id = k.actor_id WHERE set_aside_for IS NOT NULL`,
    replay: (chosen) => sql`
      UPDATE inbox_tasks SET set_aside_for = NULL, attempts = 0, lapsed_holds = 0 WHERE ${chosen}
      RETURNING ${QUEUE.inbox}::text, actor_id::text`,
    discard: (chosen) => sql`DELETE FROM inbox_tasks WHERE ${chosen}`,
  };

  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
    private readonly items: InboxItems,
  ) {}

  /** For activities that have just been stored, and are known by their digests. */
  async addReceived(
    transaction: Transaction,
    tenant: Tenant,
    received: readonly { digest: Buffer; recipients: readonly number[] }[],
  ): Promise<void> {
    const tasks = received.flatMap(({ recipients, digest }) => recipients.map((actorId) => ({ actorId, digest })));
    const actorIds = tasks.map(({ actorId }) => actorId);
    await transaction.run(sql`
      INSERT INTO inbox_tasks (actor_id, activity_id)
      SELECT actor_id, (SELECT id FROM activities a WHERE a.tenant_id = ${tenant.id} AND a.digest = task.digest)
      FROM unnest(${actorIds}::bigint[], ${tasks.map(({ digest }) => digest)}::bytea[]) WITH ORDINALITY AS task(actor_id, digest, place)
      ORDER BY place`);
    transaction.afterCommit(() => this.queues.wake(QUEUE.inbox, actorIds));
  }

  /** `tasks` selects a recipient's id, an activity's row id, and who screens it. Returns the recipients' ids. */
  insertSql(tasks: Statement): Statement {
    return sql`INSERT INTO inbox_tasks (actor_id, activity_id, screened_by) ${tasks} RETURNING actor_id`;
  }

  async due(actorId: number, most = BATCH): Promise<InboxTask[]> {
    const next = sql`
      SELECT k.id, k.activity_id, k.created_at, k.attempts, k.screened_by, a.uri, a.actor_uri AS sender, a.body, a.trace,
        k.lapsed_holds + (k.holds_sender IS NOT NULL)::int AS lapsed_holds
      FROM inbox_tasks k, LATERAL (SELECT * FROM activities WHERE id = k.activity_id LIMIT 1) AS a
      WHERE k.actor_id = ${actorId} AND ${IS_DUE} AND a.actor_uri NOT IN (
        SELECT holds_sender FROM inbox_tasks WHERE actor_id = ${actorId} AND retry_at > now() AND holds_sender IS NOT NULL)
      ORDER BY k.id LIMIT ${most}`;
    const columns = sql`id, activity_id, uri, sender, screened_by, body, created_at, attempts, lapsed_holds, trace`;
    const tasks = await this.database.rows<Omit<InboxTask, 'identity'>>(
      withinBytes(columns, next, sql`id`, MAX_BATCH_BYTES),
    );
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
    await transaction.run(
      sql`WITH done AS (DELETE FROM inbox_tasks WHERE id = ANY(${taskIds})) ${this.items.insertSql(actorId, items)}`,
    );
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

  async removeDeadLettersOf(transaction: Transaction, activityId: number): Promise<void> {
    await transaction.run(sql`DELETE FROM inbox_tasks WHERE activity_id = ${activityId} AND set_aside_for IS NOT NULL`);
  }

  async removeAllOf(transaction: Transaction, { id }: LocalActor): Promise<void> {
    await transaction.run(sql`DELETE FROM inbox_tasks WHERE actor_id = ${id}`);
  }

  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`inbox_tasks`, sql`id`, ofActorsIn(tenant));
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { Queues, type Trace } from '#platform';
import { Database, deleteBatch, type Session, sql, type Statement, type Transaction } from '#store';
import { type LocalActor, ofActorsIn } from '../actors/local-actors.js';
import { QUEUE } from '../lanes.js';

/** An activity whose audience is still to be expanded. */
export interface OutboxTask {
  readonly id: number;
  readonly trace: Trace;
  readonly recipients: readonly string[];
  readonly blindRecipients: readonly string[];
}

export interface NewOutboxTask extends Partial<Pick<OutboxTask, 'recipients' | 'blindRecipients'>> {
  /** Retired keys that should sign it. */
  readonly keyId?: number | undefined;
  /** Each follower's access is checked as it is sent. */
  readonly isScreened?: boolean;
}

@Injectable()
export class OutboxTasks {
  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
  ) {}

  /** `activity` gives the activity's row id, which this returns. If it gives no row, nothing is added. */
  async add(
    transaction: Transaction,
    sender: LocalActor,
    { recipients = [], blindRecipients = [], keyId, isScreened = false }: NewOutboxTask,
    activity: Statement,
  ): Promise<number | undefined> {
    const [rowId] = await transaction.column<number>(sql`
      WITH activity(id) AS (${activity})
      INSERT INTO outbox_tasks (actor_id, activity_id, recipients, blind_recipients, key_id, is_screened)
      SELECT ${sender.id}, id, ${recipients}, ${blindRecipients}, ${keyId}, ${isScreened} FROM activity
      RETURNING activity_id`);
    if (rowId !== undefined) transaction.afterCommit(() => this.queues.wake(QUEUE.outbox, [sender.id]));
    return rowId;
  }

  /** Locks them. */
  due(transaction: Transaction, sender: LocalActor, most: number): Promise<OutboxTask[]> {
    return transaction.rows(sql`
      SELECT id, recipients, blind_recipients, (SELECT trace FROM activities a WHERE a.id = activity_id)
      FROM outbox_tasks WHERE actor_id = ${sender.id} ORDER BY id LIMIT ${most} FOR UPDATE`);
  }

  /** Returns its row, with the activity's `author`. */
  takeSql({ id }: OutboxTask): Statement {
    return sql`DELETE FROM outbox_tasks WHERE id = ${id} RETURNING *, (SELECT actor_uri FROM activities WHERE id = activity_id) AS author`;
  }

  dueKeys(): Promise<string[]> {
    return this.database.column(sql`SELECT DISTINCT actor_id::text FROM outbox_tasks`);
  }

  async removeKeyUpdates(transaction: Transaction, { id }: LocalActor): Promise<void> {
    await transaction.run(sql`DELETE FROM outbox_tasks WHERE actor_id = ${id} AND key_id IS NOT NULL`);
  }

  async removeAllOf(transaction: Transaction, { id }: LocalActor): Promise<void> {
    await transaction.run(sql`DELETE FROM outbox_tasks WHERE actor_id = ${id}`);
  }

  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`outbox_tasks`, sql`id`, ofActorsIn(tenant));
  }
}

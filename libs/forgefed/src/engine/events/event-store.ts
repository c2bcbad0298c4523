import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { principalOf } from '#activitystreams';
import { type DeadLetterSource, isOpenRow, ofActorsIn } from '#federation';
import { countUp, currentTrace, Queues } from '#platform';
import { asJson, Database, deleteBatch, type Session, sql, type Transaction } from '#store';
import type { Cause, DomainEvent, DomainEventType, EventContext, EventDetails } from './domain-event.js';

export const EVENT_QUEUE = 'changes';

/** The events that wait for their subscribers. A repository and its own trackers share a lane, and so an order. */
@Injectable()
export class DomainEvents {
  readonly deadLetters: DeadLetterSource = {
    letters: sql`
      SELECT c.id, a.tenant_id, NULL::text, coalesce(cause_activity, a.uri), a.uri, set_aside_for, 1, created_at
      FROM changes c JOIN actors a ON a.id = c.resource_id WHERE set_aside_for IS NOT NULL`,
    replay: (chosen) =>
      sql`UPDATE changes SET set_aside_for = NULL WHERE ${chosen} RETURNING ${EVENT_QUEUE}::text, actor_id::text`,
    discard: (chosen) => sql`DELETE FROM changes WHERE ${chosen}`,
  };

  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
  ) {}

  async record<Type extends DomainEventType>(
    { transaction, resource, cause }: EventContext & { readonly cause?: Cause },
    type: Type,
    details: EventDetails[Type],
  ): Promise<void> {
    const lanes = await transaction.column<number>(sql`
      INSERT INTO changes (actor_id, resource_id, kind, details, cause_actor, cause_activity, trace, was_open)
      SELECT coalesce((SELECT id FROM actors WHERE uri = ${principalOf(resource.uri)}), id), id, ${type}, ${asJson(details)},
        ${cause?.actor}, ${cause?.activity}, ${currentTrace()}, ${isOpenRow(sql`a`)}
      FROM actors a WHERE id = ${resource.id} RETURNING actor_id`);
    transaction.afterCommit(() => this.queues.wake(EVENT_QUEUE, lanes));
  }

  /** The oldest of a lane, which a second worker then waits for. */
  next(session: Session, lane: number): Promise<DomainEvent | undefined> {
    return session.row(sql`
      SELECT id, kind AS type, details, resource_id, created_at AS at, was_open, trace,
        CASE WHEN cause_actor IS NOT NULL THEN json_strip_nulls(json_build_object('actor', cause_actor, 'activity', cause_activity)) END AS cause
      FROM changes WHERE actor_id = ${lane} AND set_aside_for IS NULL ORDER BY id LIMIT 1 FOR UPDATE`);
  }

  async finish(transaction: Transaction, { id }: DomainEvent): Promise<void> {
    await transaction.run(sql`DELETE FROM changes WHERE id = ${id}`);
  }

  async setAside({ id }: DomainEvent, reason: string): Promise<void> {
    await this.database.run(sql`UPDATE changes SET set_aside_for = ${reason} WHERE id = ${id}`);
    countUp('activities', { stage: EVENT_QUEUE, outcome: 'set-aside' });
  }

  dueKeys(): Promise<string[]> {
    return this.database.column(sql`SELECT DISTINCT actor_id::text FROM changes WHERE set_aside_for IS NULL`);
  }

  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`changes`, sql`id`, ofActorsIn(tenant));
  }
}

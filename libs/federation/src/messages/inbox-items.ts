import { hash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { deleteBatch, type Session, sql, type Statement, type Transaction } from '#store';
import { type LocalActor, ofActorsIn } from '../actors/local-actors.js';

export interface InboxItem {
  readonly identity: string;
  readonly activityId: number;
  readonly isListed: boolean;
}

/** What makes two activities the same. With the actor in it, nobody can use up the ids of a neighbour. */
export const identityOf = (actor: string, uri: string): string => hash('sha256', `${actor} ${uri}`).slice(0, 32);

const BATCH = 1000;

/** What each local actor has received: its inbox, and its memory for duplicates. */
@Injectable()
export class InboxItems {
  insertSql(actorId: number, items: readonly InboxItem[]): Statement {
    return sql`
      INSERT INTO inbox_items (actor_id, identity, activity_id, is_listed)
      SELECT ${actorId}, * FROM unnest(
        ${items.map(({ identity }) => identity)}::uuid[],
        ${items.map(({ activityId }) => activityId)}::bigint[],
        ${items.map(({ isListed }) => isListed)}::boolean[])
      ON CONFLICT DO NOTHING`;
  }

  /** Yields the activities' row ids, a batch at a time. */
  async *removeAllOf(transaction: Transaction, { id }: LocalActor): AsyncGenerator<number[]> {
    for (;;) {
      const activityIds = await transaction.column<number>(sql`
        DELETE FROM inbox_items WHERE actor_id = ${id} AND identity = ANY(ARRAY(SELECT identity FROM inbox_items WHERE actor_id = ${id} LIMIT ${BATCH}))
        RETURNING activity_id`);
      if (activityIds.length === 0) return;
      yield activityIds;
    }
  }

  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`inbox_items`, sql`actor_id, identity`, ofActorsIn(tenant));
  }
}

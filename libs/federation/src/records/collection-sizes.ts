import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { deleteBatch, type Session, sql, type Statement } from '#store';
import { ofActorsIn } from '../actors/local-actors.js';

/** A count that the database keeps up to date. */
export function keptSize(actorId: number, name: 'inbox' | 'outbox' | 'public_outbox' | 'followers'): Statement {
  return sql`coalesce((SELECT total FROM collection_sizes WHERE actor_id = ${actorId} AND name = ${name}), 0)`;
}

/** Triggers do the counting. */
@Injectable()
export class CollectionSizes {
  /** After the rows that are counted, whose removal would write the counts again. */
  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`collection_sizes`, sql`actor_id, name`, ofActorsIn(tenant));
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import type { Activity } from '#activitystreams';
import { type Listing, uriListing } from '#federation';
import { Database, sql, type Transaction } from '#store';

export const REACTIONS = ['Like', 'Announce'] as const;
export type ReactionType = (typeof REACTIONS)[number];

/** The `likes` and `shares` of local actors and objects. An actor counts once in each. */
@Injectable()
export class Reactions {
  constructor(private readonly database: Database) {}

  /** False if the actor had reacted so already. */
  async add(
    transaction: Transaction,
    tenant: Tenant,
    activity: Pick<Activity, 'type' | 'actor' | 'objectId'>,
    rowId: number,
  ): Promise<boolean> {
    const added = await transaction.run(sql`
      INSERT INTO reactions (tenant_id, object_uri, type, actor_uri, activity_id)
      VALUES (${tenant.id}, ${activity.objectId}, ${activity.type}, ${activity.actor}, ${rowId})
      ON CONFLICT DO NOTHING`);
    return added > 0;
  }

  async remove(
    transaction: Transaction,
    tenant: Tenant,
    objectUri: string,
    type: string,
    actor: string,
  ): Promise<void> {
    await transaction.run(sql`
      DELETE FROM reactions WHERE tenant_id = ${tenant.id} AND object_uri = ${objectUri} AND type = ${type} AND actor_uri = ${actor}`);
  }

  async removeAllOf(transaction: Transaction, tenant: Tenant, actor: string): Promise<void> {
    await transaction.run(sql`DELETE FROM reactions WHERE tenant_id = ${tenant.id} AND actor_uri = ${actor}`);
  }

  /** The ids of the activities. Whether one can be read is for its own server to say. */
  of(objectUri: string, type: ReactionType): Listing<string> {
    return uriListing(
      this.database,
      sql`
      SELECT r.id AS position, a.uri FROM reactions r LEFT JOIN activities a ON a.id = r.activity_id
      WHERE r.object_uri = ${objectUri} AND r.type = ${type}`,
    );
  }
}

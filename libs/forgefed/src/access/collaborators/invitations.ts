import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import type { JsonObject } from '#activitystreams';
import { ActivityStore, equalIfGiven, type Listing, type LocalActor } from '#federation';
import { sql, type Transaction } from '#store';

/** The Invites that wait for a person: confirmed by their resource, and neither answered nor withdrawn. */
@Injectable()
export class Invitations {
  constructor(private readonly activities: ActivityStore) {}

  async open(transaction: Transaction, invitee: LocalActor, uri: string): Promise<void> {
    await transaction.run(
      sql`INSERT INTO invitations (invitee_id, uri, is_open) VALUES (${invitee.id}, ${uri}, true) ON CONFLICT DO NOTHING`,
    );
  }

  /** Also before it is opened, after which it stays closed. */
  async close(transaction: Transaction, invitee: LocalActor, uri: string): Promise<void> {
    await transaction.run(sql`
      INSERT INTO invitations (invitee_id, uri, is_open) VALUES (${invitee.id}, ${uri}, false)
      ON CONFLICT (invitee_id, uri) DO UPDATE SET is_open = false`);
  }

  listing(tenant: Tenant, invitee: LocalActor, invite?: string): Listing<JsonObject> {
    return this.activities.byUris(
      tenant,
      sql`SELECT id AS position, uri FROM invitations WHERE invitee_id = ${invitee.id} AND is_open AND ${equalIfGiven(sql`uri`, invite)}`,
    );
  }
}

import { Injectable } from '@nestjs/common';
import type { LocalActor } from '#federation';
import { Database, sql, type Transaction } from '#store';
import { type Role, ROLES } from './roles.js';

export interface HeldGrant {
  readonly uri: string;
  readonly resource: string;
  readonly role: Role;
  readonly endsAt: Date | undefined;
}

/** The Grants that local actors have been sent. */
@Injectable()
export class HeldGrants {
  constructor(private readonly database: Database) {}

  async keep(transaction: Transaction, holder: LocalActor, { uri, resource, role, endsAt }: HeldGrant): Promise<void> {
    await transaction.run(sql`
      INSERT INTO held_grants (holder_id, uri, resource_uri, role, ends_at)
      VALUES (${holder.id}, ${uri}, ${resource}, ${role}, ${endsAt}) ON CONFLICT DO NOTHING`);
  }

  /** One issued in this tenant counts from the moment of issue, so that a new person need not wait for their inbox. */
  async best(holder: LocalActor, resource: string): Promise<string | undefined> {
    const [uri] = await this.database.column<string>(sql`
      SELECT uri FROM (
        SELECT uri, role FROM held_grants
        WHERE holder_id = ${holder.id} AND resource_uri = ${resource} AND (ends_at IS NULL OR ends_at > now())
        UNION ALL
        SELECT g.uri, role FROM grants g JOIN actors issuer ON issuer.id = g.issuer_id
        WHERE issuer.uri = ${resource} AND issuer.tenant_id = ${holder.tenantId} AND holder_uri = ${holder.uri}
      ) AS held ORDER BY array_position(${ROLES}::text[], role) DESC LIMIT 1`);
    return uri;
  }
}

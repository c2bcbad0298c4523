import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type LocalActor, mintId, type Outgoing } from '#federation';
import { type Session, sql, type Transaction } from '#store';
import { covers, type Role } from './roles.js';

/** Names no Grant in particular: git has no way to cite one. */
export const ANY_GRANT = Symbol('any Grant');

/** The Grants that local resources have issued. */
@Injectable()
export class Grants {
  /** Records a Grant, and returns it for publishing in the same transaction. */
  async issue(
    transaction: Transaction,
    tenant: Tenant,
    resource: LocalActor,
    holder: string,
    role: Role,
    fulfills?: string,
  ): Promise<Outgoing> {
    const id = mintId(tenant, 'activities');
    await transaction.run(sql`
      INSERT INTO grants (tenant_id, uri, issuer_id, resource_uri, holder_uri, role)
      VALUES (${tenant.id}, ${id}, ${resource.id}, ${resource.uri}, ${holder}, ${role})`);
    return {
      from: resource,
      document: {
        id,
        type: 'Grant',
        to: [holder],
        object: role,
        context: resource.uri,
        target: holder,
        allows: 'invoke',
        fulfills,
      },
    };
  }

  /** Why `holder` may not act on the resource in that role, or undefined if they may. */
  async objection(
    session: Session,
    resource: LocalActor,
    holder: string,
    needed: Role,
    capability: string | typeof ANY_GRANT | undefined,
  ): Promise<string | undefined> {
    const grants = await session.rows<{ uri: string; role: Role }>(sql`
      SELECT uri, role FROM grants WHERE issuer_id = ${resource.id} AND holder_uri = ${holder}`);
    if (grants.some(({ uri, role }) => (capability === ANY_GRANT || capability === uri) && covers(role, needed)))
      return undefined;
    return `This needs a Grant of the role "${needed}" from this ${resource.type}${capability === ANY_GRANT ? '' : ', cited as "capability"'}.`;
  }
}

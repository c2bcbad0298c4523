import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { grantorsOf, type JsonObject, originOf, type Role } from '#activitystreams';
import { Acquaintances, type LocalActor, mintId, type Outgoing } from '#federation';
import { Database, deleteBatch, type Session, sql, type Statement, type Transaction } from '#store';
import { DELEGATE } from '../roles.js';
import type { Allows } from '../tie-kinds.js';
import type { Link } from './chain.js';

export interface NewGrant {
  readonly holder: string;
  readonly resource: string;
  readonly role: Role | typeof DELEGATE;
  readonly allows: Allows;
  readonly tieId?: number;
  readonly parent?: string | undefined;
  readonly endsAt?: Date | undefined;
  readonly renewAt?: Date | undefined;
  /** Further properties of the activity. */
  readonly properties: JsonObject;
}

export interface IssuedGrant {
  readonly uri: string;
  readonly tieId: number | null;
  readonly holderUri: string;
  readonly parentUri: string | null;
  readonly role: string;
  readonly isDue: boolean | null;
}

const IS_LIVE = sql`NOT is_revoked AND (ends_at IS NULL OR ends_at > clock_timestamp())`;

/** So that a Revoke stays within a peer's size limit. */
const MAX_PER_REVOKE = 500;

/** The Grants that local actors have issued. */
@Injectable()
export class Grants {
  constructor(
    private readonly database: Database,
    private readonly acquaintances: Acquaintances,
  ) {}

  /** Records a Grant, and returns it for publishing in the same transaction. */
  async issue(
    transaction: Transaction,
    tenant: Tenant,
    issuer: LocalActor,
    grant: NewGrant,
  ): Promise<Outgoing & { uri: string }> {
    const { holder, resource, role, allows, tieId, parent, endsAt, renewAt, properties } = grant;
    const uri = mintId(tenant, 'activities');
    await transaction.run(sql`
      INSERT INTO grants (tenant_id, uri, issuer_id, resource_uri, holder_uri, role, allows, tie_id, parent_uri, ends_at, renew_at)
      VALUES (${tenant.id}, ${uri}, ${issuer.id}, ${resource}, ${holder}, ${role}, ${allows}, ${tieId}, ${parent}, ${endsAt}, ${renewAt})`);
    // The resource will fetch it, and ask what kind of actor passed it on.
    if (parent) await this.acquaintances.add(transaction, issuer, [resource]);
    const delegation = parent && { delegates: parent, result: `${uri}/status` };
    const document = {
      id: uri,
      type: 'Grant',
      to: [holder],
      object: role,
      context: resource,
      target: holder,
      allows,
      endTime: endsAt?.toISOString(),
      ...delegation,
      ...properties,
    };
    return { uri, from: issuer, document, alsoReadableBy: [resource, originOf(resource) ?? resource] };
  }

  /** Returns a Revoke for each holder. */
  async revoke(
    transaction: Transaction,
    issuer: LocalActor,
    grants: readonly IssuedGrant[],
    fulfills?: string,
  ): Promise<Outgoing[]> {
    if (grants.length === 0) return [];
    await transaction.run(sql`UPDATE grants SET is_revoked = true WHERE uri = ANY(${grants.map(({ uri }) => uri)})`);
    return [...Map.groupBy(grants, ({ holderUri }) => holderUri)].flatMap(([holder, held]) =>
      Array.from({ length: Math.ceil(held.length / MAX_PER_REVOKE) }, (_, part) => {
        const uris = held.slice(part * MAX_PER_REVOKE, (part + 1) * MAX_PER_REVOKE).map(({ uri }) => uri);
        return {
          from: issuer,
          document: { type: 'Revoke', to: [holder], object: uris.length > 1 ? uris : uris[0], fulfills },
        };
      }),
    );
  }

  async revokeAllHeldBy(transaction: Transaction, tenant: Tenant, holder: string): Promise<void> {
    await transaction.run(sql`
      UPDATE grants SET is_revoked = true WHERE tenant_id = ${tenant.id} AND tie_id IN (SELECT id FROM ties WHERE other_uri = ${holder})`);
  }

  /** A Grant that has a successor runs to its own end. */
  async markRenewed(transaction: Transaction, uris: readonly string[]): Promise<void> {
    if (uris.length > 0) await transaction.run(sql`UPDATE grants SET renew_at = NULL WHERE uri = ANY(${uris})`);
  }

  live(session: Session, issuer: LocalActor, condition: Statement = sql`true`): Promise<IssuedGrant[]> {
    return session.rows(sql`
      SELECT uri, tie_id, holder_uri, parent_uri, role, renew_at <= now() AS is_due FROM grants
      WHERE issuer_id = ${issuer.id} AND ${condition} AND NOT is_revoked AND (${IS_LIVE} OR renew_at IS NOT NULL) ORDER BY id`);
  }

  async find(session: Session, issuer: LocalActor, uri: string | undefined): Promise<IssuedGrant | undefined> {
    return (await this.live(session, issuer, sql`uri = ${uri}`))[0];
  }

  /** Whether revoked or not. */
  async asLink(session: Session, uri: string): Promise<Link | undefined> {
    const row = await session.row<Omit<Link, 'parent' | 'endsAt'> & { parent: string | null; endsAt: Date | null }>(sql`
      SELECT g.uri, a.uri AS issuer, resource_uri AS resource, holder_uri AS holder, role, allows, parent_uri AS parent, ends_at
      FROM grants g JOIN actors a ON a.id = g.issuer_id WHERE g.uri = ${uri} AND role <> ${DELEGATE}`);
    return row && { ...row, parent: row.parent ?? undefined, endsAt: row.endsAt ?? undefined };
  }

  async firstNotLive(session: Session, uris: readonly string[]): Promise<string | undefined> {
    const live = await session.column<string>(sql`SELECT uri FROM grants WHERE uri = ANY(${uris}) AND ${IS_LIVE}`);
    return uris.find((uri) => !live.includes(uri));
  }

  /** Whether the resource has given the holder access to itself, to use or to pass on. */
  async hasIssued(session: Session, resource: LocalActor, holder: string): Promise<boolean> {
    return (await session.row(sql`SELECT ${this.ownGrants(resource, holder)} LIMIT 1`)) !== undefined;
  }

  invocable(resource: LocalActor, holder: string): Promise<string[]> {
    return this.database.column(
      sql`SELECT g.uri ${this.ownGrants(resource, holder)} AND allows = 'invoke' ORDER BY g.id DESC`,
    );
  }

  issuersWithGrantsDue(): Promise<string[]> {
    return this.database.column(
      sql`SELECT DISTINCT issuer_id::text FROM grants WHERE renew_at <= now() AND NOT is_revoked`,
    );
  }

  prune(session: Session, before: Statement): Promise<boolean> {
    return deleteBatch(session, sql`grants`, sql`id`, sql`ends_at < ${before} AND (is_revoked OR renew_at IS NULL)`);
  }

  private ownGrants({ uri }: LocalActor, holder: string): Statement {
    return sql`
      FROM actors issuer JOIN grants g ON issuer_id = issuer.id AND resource_uri = issuer.uri
      WHERE issuer.uri = ANY(${grantorsOf(uri)}) AND holder_uri = ${holder} AND role <> ${DELEGATE} AND ${IS_LIVE}`;
  }
}

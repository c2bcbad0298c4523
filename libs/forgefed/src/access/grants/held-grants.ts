import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { grantorsOf, idsOf, type JsonObject, type Role, ROLES } from '#activitystreams';
import { ActivityStore, type Listing, type LocalActor } from '#federation';
import type { ResourceRequest } from '#forgefed/engine';
import { Database, deleteBatch, type Session, sql, type Statement, type Transaction } from '#store';
import type { Link } from './chain.js';

export interface HeldGrant {
  readonly uri: string;
  readonly issuerUri: string;
  readonly resourceUri: string;
  readonly resourceType: string | null;
  readonly role: Role;
  /** Everyone that it has passed through, from the resource on. */
  readonly issuers: readonly string[];
  readonly endsAt: Date | null;
  /** The link that brought it, for a project or a team. */
  readonly tieId: number | null;
}

export interface GrantFilters {
  /** Those that count for this resource, or for an id under it. */
  readonly resource?: string | undefined;
  /** Those that give this role or a higher one. */
  readonly role?: Role | undefined;
  /** Of the resource. A Grant stays in the list if this server does not know its resource's type or name. */
  readonly type?: readonly string[] | undefined;
  readonly name?: string | undefined;
  /** Only the one with the highest role for each resource. */
  readonly best?: boolean | undefined;
}

const IS_LIVE = sql`NOT is_revoked AND (ends_at IS NULL OR ends_at > now())`;
const BEST_FIRST = sql`array_position(${ROLES}::text[], role) DESC, cardinality(issuers), ends_at DESC`;

/** How many delegated Grants are tried for one read. */
const MAX_TRIED = 4;

/** The Grants that local actors have been sent. What they allow is for the resource to say: this only helps to cite them. */
@Injectable()
export class HeldGrants {
  constructor(
    private readonly database: Database,
    private readonly activities: ActivityStore,
  ) {}

  /** False if its Revoke came first. */
  async keep(transaction: Transaction, holder: LocalActor, grant: HeldGrant): Promise<boolean> {
    const { uri, issuerUri, resourceUri, resourceType, role, issuers, endsAt, tieId } = grant;
    const kept = await transaction.run(sql`
      INSERT INTO held_grants (holder_id, uri, issuer_uri, resource_uri, resource_type, role, issuers, ends_at, tie_id)
      VALUES (${holder.id}, ${uri}, ${issuerUri}, ${resourceUri}, ${resourceType}, ${role}, ${issuers}, ${endsAt}, ${tieId})
      ON CONFLICT DO NOTHING`);
    return kept > 0;
  }

  /** Also remembers those that have not arrived. Returns the ones that were held. */
  async revoke(
    transaction: Transaction,
    holder: LocalActor,
    issuer: string,
    uris: readonly string[],
  ): Promise<HeldGrant[]> {
    const held = await this.live(transaction, holder, sql`uri = ANY(${uris}) AND issuer_uri = ${issuer}`);
    await transaction.run(sql`
      INSERT INTO held_grants (holder_id, issuer_uri, resource_uri, role, is_revoked, uri)
      SELECT DISTINCT ${holder.id}::bigint, ${issuer}, '', '', true, unnest(${uris}::text[])
      ON CONFLICT (holder_id, uri) DO UPDATE SET is_revoked = true WHERE held_grants.issuer_uri = excluded.issuer_uri`);
    return held;
  }

  async revokeAllFrom(transaction: Transaction, tenant: Tenant, issuer: string): Promise<void> {
    await transaction.run(sql`
      UPDATE held_grants SET is_revoked = true FROM actors a WHERE issuer_uri = ${issuer} AND a.id = holder_id AND a.tenant_id = ${tenant.id}`);
  }

  live(session: Session, holder: LocalActor, condition: Statement = sql`true`): Promise<HeldGrant[]> {
    return session.rows(sql`
      SELECT uri, issuer_uri, resource_uri, resource_type, role, issuers, ends_at, tie_id FROM held_grants
      WHERE holder_id = ${holder.id} AND ${IS_LIVE} AND ${condition} ORDER BY id`);
  }

  /** For a Grant issued in this tenant, the issuer's record counts, so nobody has to wait for their inbox to catch up. */
  async best(holder: LocalActor, resource: string): Promise<string | undefined> {
    const [uri] = await this.database.column<string>(sql`
      SELECT uri FROM (
        SELECT uri, role, issuers, ends_at FROM held_grants h
        WHERE holder_id = ${holder.id} AND resource_uri = ANY(${grantorsOf(resource)}) AND ${IS_LIVE}
          AND NOT EXISTS (SELECT FROM grants g WHERE g.uri = h.uri AND g.tenant_id = ${holder.tenantId} AND g.is_revoked)
        UNION ALL
        SELECT g.uri, role, '{}', ends_at FROM grants g JOIN actors issuer ON issuer.id = g.issuer_id
        WHERE issuer.uri = ANY(${grantorsOf(resource)}) AND issuer.tenant_id = ${holder.tenantId} AND holder_uri = ${holder.uri}
          AND resource_uri = issuer.uri AND role = ANY(${ROLES}) AND ${IS_LIVE}
      ) AS held ORDER BY ${BEST_FIRST} LIMIT 1`);
    return uri;
  }

  /** Those that reached a local person through projects and teams, best first. */
  delegatedTo(tenant: Tenant, holder: string, resource: string): Promise<string[]> {
    return this.database.column(sql`
      SELECT h.uri FROM held_grants h JOIN actors a ON a.id = holder_id
      WHERE a.uri = ${holder} AND a.tenant_id = ${tenant.id} AND resource_uri = ANY(${grantorsOf(resource)}) AND issuer_uri <> resource_uri AND ${IS_LIVE}
      ORDER BY ${BEST_FIRST} LIMIT ${MAX_TRIED}`);
  }

  listing(tenant: Tenant, holder: LocalActor, { resource, role, type, name, best }: GrantFilters): Listing<JsonObject> {
    const conditions = [
      resource !== undefined && sql`resource_uri = ANY(${grantorsOf(resource)})`,
      role !== undefined && sql`role = ANY(${ROLES.slice(ROLES.indexOf(role))})`,
      type !== undefined && unlessKnownToFail(tenant, sql`a.type = ANY(${type})`),
      type !== undefined &&
        sql`coalesce((SELECT type = ANY(${type}) FROM remote_actors WHERE tenant_id = ${tenant.id} AND uri = h.resource_uri), true)`,
      name !== undefined && unlessKnownToFail(tenant, isCalled(name)),
      best === true &&
        sql`h.id = (
          SELECT id FROM held_grants WHERE holder_id = h.holder_id AND resource_uri = h.resource_uri AND ${IS_LIVE}
          ORDER BY array_position(${ROLES}::text[], role) DESC NULLS LAST, id LIMIT 1)`,
    ].filter((condition) => condition !== false);
    return this.activities.byUris(
      tenant,
      conditions.reduce(
        (query, condition) => sql`${query} AND ${condition}`,
        sql`SELECT id AS position, uri FROM held_grants h WHERE holder_id = ${holder.id} AND ${IS_LIVE}`,
      ),
    );
  }

  async removeAllOf(transaction: Transaction, holder: LocalActor): Promise<void> {
    await transaction.run(sql`DELETE FROM held_grants WHERE holder_id = ${holder.id}`);
  }

  prune(session: Session, before: Statement): Promise<boolean> {
    return deleteBatch(session, sql`held_grants`, sql`id`, sql`ends_at < ${before}`);
  }
}

/** A Grant that came through another server can name any resource, and must not reveal what a private one here is. */
const unlessKnownToFail = (tenant: Tenant, test: Statement): Statement => sql`coalesce((
  SELECT ${test} FROM actors a WHERE a.uri = h.resource_uri
    AND NOT EXISTS (SELECT FROM unnest(h.issuers || h.issuer_uri || a.uri) AS link WHERE NOT starts_with(link, ${`${tenant.origin}/`}))
), true)`;

/** In any case, whatever the database's locale. A profile is read as text, because JSON operators refuse one that has a NUL. */
function isCalled(name: string): Statement {
  const letters = Array.from(`"name":${JSON.stringify(name)}`);
  const inCase = (change: (letter: string) => string): string =>
    letters.map((letter) => (change(letter).length === letter.length ? change(letter) : letter)).join('');
  const [lower, upper] = [inCase((letter) => letter.toLowerCase()), inCase((letter) => letter.toUpperCase())];
  return sql`strpos(translate(a.profile::text, ${lower}, ${upper}), ${upper}) > 0`;
}

export function heldFrom(
  { uri, issuer, resource, role, parent, endsAt }: Link,
  { activity }: ResourceRequest,
): HeldGrant {
  // Only Bellows lists them. From other servers, the resource is all that is known to come before.
  const earlier = parent === undefined ? [] : [resource, ...idsOf(activity.document.earlierIssuers).slice(0, 100)];
  return {
    uri,
    issuerUri: issuer,
    resourceUri: resource,
    resourceType: null,
    role,
    issuers: [...new Set([...earlier, issuer])],
    endsAt: endsAt ?? null,
    tieId: null,
  };
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { grantorsOf, type JsonObject, type Role } from '#activitystreams';
import { Acquaintances, equalIfGiven, isPrivateActor, type Listing, listing, type LocalActor } from '#federation';
import { Database, type Session, sql, type Statement, type Transaction } from '#store';
import type { Side, TieEnd, TieKind } from '../tie-kinds.js';

/** One resource's record of a collaborator or of a link. Access flows from the source to the destination. */
export interface Tie {
  readonly id: number;
  readonly kind: TieKind;
  readonly side: Side;
  readonly otherUri: string;
  readonly role: Role;
  /** The Invite, Join, Add or Create that began it. */
  readonly requestUri: string;
  readonly requesterUri: string;
  readonly state: 'pending' | 'active' | 'ended';
  readonly isInitiator: boolean;
  readonly hasOwnConsent: boolean;
  readonly hasOtherConsent: boolean;
  /** The admin who gave this side's consent, and the Grant that they cited. */
  readonly sponsorUri: string | null;
  readonly sponsorCapability: string | null;
  /** The destination's leave to send it Grants. */
  readonly delegateGrantUri: string | null;
}

export type NewTie = Pick<Tie, 'kind' | 'side' | 'otherUri' | 'role' | 'requestUri' | 'requesterUri' | 'isInitiator'>;

const COLUMNS = sql`id, kind, side, other_uri, role, request_uri, requester_uri, state, is_initiator, has_own_consent, has_other_consent,
  sponsor_uri, sponsor_capability, delegate_grant_uri`;

@Injectable()
export class Ties {
  constructor(
    private readonly database: Database,
    private readonly acquaintances: Acquaintances,
  ) {}

  /** A Join is its own sender's consent. Any other request is the initiator's. */
  async insert(transaction: Transaction, resource: LocalActor, tie: NewTie): Promise<Tie> {
    const { kind, side, otherUri, role, requestUri, requesterUri, isInitiator } = tie;
    if (isInitiator) await this.acquaintances.add(transaction, resource, [otherUri]);
    return transaction.one(sql`
      INSERT INTO ties (actor_id, kind, side, other_uri, role, request_uri, requester_uri, is_initiator, has_own_consent, has_other_consent)
      VALUES (${resource.id}, ${kind}, ${side}, ${otherUri}, ${role}, ${requestUri}, ${requesterUri}, ${isInitiator}, ${isInitiator}, ${requesterUri === otherUri})
      RETURNING ${COLUMNS}`);
  }

  async save(transaction: Transaction, tie: Tie): Promise<Tie> {
    await transaction.run(sql`
      UPDATE ties SET state = ${tie.state}, has_own_consent = ${tie.hasOwnConsent}, has_other_consent = ${tie.hasOtherConsent},
        sponsor_uri = ${tie.sponsorUri}, sponsor_capability = ${tie.sponsorCapability}, delegate_grant_uri = ${tie.delegateGrantUri} WHERE id = ${tie.id}`);
    return tie;
  }

  /** Newest first. */
  where(session: Session, resource: LocalActor, condition: Statement): Promise<Tie[]> {
    return session.rows(
      sql`SELECT ${COLUMNS} FROM ties WHERE actor_id = ${resource.id} AND ${condition} ORDER BY id DESC`,
    );
  }

  async byRequest(session: Session, resource: LocalActor, requestUri: string | undefined): Promise<Tie | undefined> {
    return (await this.where(session, resource, sql`request_uri = ${requestUri}`))[0];
  }

  /** Pending and active ones. */
  standing(
    session: Session,
    resource: LocalActor,
    { kind, side }: Pick<TieEnd, 'kind' | 'side'>,
    other: string | undefined,
  ): Promise<Tie[]> {
    return this.where(
      session,
      resource,
      sql`other_uri = ${other} AND kind = ${kind} AND side = ${side} AND state <> 'ended'`,
    );
  }

  admins(session: Session, resource: LocalActor): Promise<string[]> {
    return this.collaborators(session, resource, ['admin']);
  }

  /** Those who have one of these roles directly, in the resource or in the repository that it came with. */
  collaborators(session: Session, resource: LocalActor, roles: readonly Role[]): Promise<string[]> {
    return session.column(sql`
      SELECT other_uri FROM ties JOIN actors a ON a.id = actor_id
      WHERE a.uri = ANY(${grantorsOf(resource.uri)}) AND kind = 'collaborator' AND side = 'source' AND state = 'active' AND role = ANY(${roles})
      ORDER BY ties.id DESC`);
  }

  /** With those that this side has agreed to and that are still being formed. */
  async others(session: Session, resource: LocalActor, { kind, side }: TieEnd): Promise<string[]> {
    const ties = await this.where(
      session,
      resource,
      sql`kind = ${kind} AND side = ${side} AND state <> 'ended' AND has_own_consent`,
    );
    return ties.map(({ otherUri }) => otherUri);
  }

  async endAllWith(transaction: Transaction, tenant: Tenant, other: string): Promise<void> {
    await transaction.run(
      sql`UPDATE ties SET state = 'ended' FROM actors a WHERE other_uri = ${other} AND a.id = actor_id AND a.tenant_id = ${tenant.id}`,
    );
  }

  listing(
    resource: LocalActor,
    { kind, side, relationship }: TieEnd,
    showPrivate: boolean,
    other?: string,
  ): Listing<JsonObject> {
    const query = sql`
      SELECT id AS position, other_uri, role FROM ties
      WHERE actor_id = ${resource.id} AND kind = ${kind} AND side = ${side} AND state = 'active'
        AND ${equalIfGiven(sql`other_uri`, other)} AND (${showPrivate} OR NOT ${isPrivateActor(resource.tenantId, sql`other_uri`)})`;
    return listing(this.database, query, (rows: Pick<Tie, 'otherUri' | 'role'>[]) =>
      rows.map(({ otherUri, role }) => ({
        type: 'Relationship',
        subject: resource.uri,
        relationship,
        object: otherUri,
        instrument: role,
      })),
    );
  }
}

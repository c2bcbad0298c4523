import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Tenant } from '#accounts';
import type { Changes } from '#activitystreams';
import { asJson, Database, type Session, sql, type Statement, type Transaction } from '#store';
import { mintId } from '../ids.js';
import type { ActorLink, Profile, Relations } from './actor-state.js';

/** A standing job in a tenant: signing its fetches, or creating its people's resources. */
export type Office = 'instance' | 'resident';

export interface LocalActor {
  readonly id: number;
  readonly tenantId: number;
  readonly uri: string;
  readonly type: string;
  readonly handle: string | null;
  readonly office: Office | null;
  readonly profile: Profile;
  readonly relations: Relations;
  /** Anyone may read and report; anyone may read; or only those with a Grant may do either. */
  readonly visibility: 'public' | 'closed' | 'private';
  /** False if its admin has switched federation off. */
  readonly isFederated: boolean;
  readonly published: Date;
  readonly deletedAt: Date | null;
}

/** A throwaway person, who has a set lifetime. */
export const isPseudonym = ({ relations }: LocalActor): boolean => relations.endTime !== undefined;

/** The type that a feed has here. It is served as an Application, which Mastodon takes. */
export const FEED = 'Feed';

/** Whether anything of an actor may be in a feed or a search. */
export const isOpen = ({ deletedAt, visibility, isFederated }: LocalActor): boolean =>
  !deletedAt && visibility !== 'private' && isFederated;

/** The same, as a condition on a row of `actors`. */
export const isOpenRow = (actor: Statement): Statement =>
  sql`(${actor}.deleted_at IS NULL AND ${actor}.visibility <> 'private' AND ${actor}.is_federated)`;

/** The relations by which an actor names another. */
export const linksTo = ({ relations }: LocalActor, other: string): ActorLink[] =>
  (Object.keys(relations) as ActorLink[]).filter((link) => relations[link] === other);

export type ActorState = Pick<LocalActor, 'profile' | 'visibility' | 'office' | 'isFederated'>;

export type NewActor = Pick<LocalActor, 'type' | 'profile'> &
  Partial<Pick<LocalActor, 'uri' | 'handle' | 'office' | 'visibility' | 'relations' | 'isFederated'>>;

/** A condition on a row with an `actor_id`. */
export const ofActorsIn = ({ id }: Tenant): Statement =>
  sql`actor_id IN (SELECT id FROM actors WHERE tenant_id = ${id})`;

const COLUMNS = sql`id, tenant_id, uri, type, handle, office, profile, relations, visibility, is_federated, published, deleted_at`;

@Injectable()
export class LocalActors {
  /** Requests that miss together share one query, or a flooded inbox would take the whole pool each time its entry lapsed. */
  private readonly ids = new LRUCache<string, number, Tenant>({
    max: 50_000,
    ttl: 2000,
    ignoreFetchAbort: true,
    fetchMethod: async (uri, _stale, { context: tenant }) =>
      (await this.find(this.database, sql`tenant_id = ${tenant.id} AND uri = ${uri} AND deleted_at IS NULL`))?.id,
  });

  constructor(private readonly database: Database) {}

  create(
    transaction: Transaction,
    tenant: Tenant,
    {
      uri = mintId(tenant, 'actors'),
      type,
      profile,
      relations = {},
      handle,
      office,
      visibility = 'public',
      isFederated = true,
    }: NewActor,
  ): Promise<LocalActor> {
    return transaction.one(sql`
      INSERT INTO actors (tenant_id, uri, type, handle, office, visibility, is_federated, profile, relations)
      VALUES (${tenant.id}, ${uri}, ${type}, ${handle}, ${office}, ${visibility}, ${isFederated}, ${asJson(profile)}, ${asJson(relations)})
      RETURNING ${COLUMNS}`);
  }

  /** Does nothing if the id is taken, or the handle is, also by an account that is not verified yet. */
  async createIfFree(
    transaction: Transaction,
    tenant: Tenant,
    { uri, type, handle, relations }: Pick<LocalActor, 'uri' | 'type' | 'handle' | 'relations'>,
  ): Promise<void> {
    await transaction.run(sql`
      INSERT INTO actors (tenant_id, uri, type, handle, profile, relations) SELECT ${tenant.id}, ${uri}, ${type}, ${handle}, '{}', ${asJson(relations)}
      WHERE NOT EXISTS (SELECT FROM accounts WHERE tenant_id = ${tenant.id} AND username = ${handle}) ON CONFLICT DO NOTHING`);
  }

  where(session: Session, condition: Statement): Promise<LocalActor[]> {
    return session.rows(sql`SELECT ${COLUMNS} FROM actors WHERE ${condition} ORDER BY id`);
  }

  byId(id: number): Promise<LocalActor | undefined> {
    return this.find(this.database, sql`id = ${id}`);
  }

  /** For an id that another row holds. */
  get(id: number, session: Session = this.database): Promise<LocalActor> {
    return session.one(sql`SELECT ${COLUMNS} FROM actors WHERE id = ${id}`);
  }

  byUri(tenant: Tenant, uri: string | undefined, session: Session = this.database): Promise<LocalActor | undefined> {
    return this.find(session, sql`tenant_id = ${tenant.id} AND uri = ${uri}`);
  }

  repositoryBySlug(slug: string): Promise<LocalActor | undefined> {
    return this.find(this.database, sql`type = 'Repository' AND right(uri, 32) = ${slug}`);
  }

  byHandle(tenant: Tenant, handle: string): Promise<LocalActor | undefined> {
    return this.find(this.database, sql`tenant_id = ${tenant.id} AND handle = ${handle}`);
  }

  /** For the inbox, which needs no more than this and must be quick. */
  idOf(tenant: Tenant, uri: string): Promise<number | undefined> {
    return this.ids.fetch(uri, { context: tenant });
  }

  inOffice(tenant: Tenant, office: Office, session: Session = this.database): Promise<LocalActor[]> {
    return session.rows(
      sql`SELECT ${COLUMNS} FROM actors WHERE tenant_id = ${tenant.id} AND office = ${office} ORDER BY id`,
    );
  }

  async instanceActor(tenant: Tenant): Promise<LocalActor> {
    const [actor] = await this.inOffice(tenant, 'instance');
    if (!actor) throw new Error(`${tenant.host} has no instance actor.`);
    return actor;
  }

  /** Whatever changes an actor's state or publishes in its name holds this lock, which puts all of that in one order. */
  lock(transaction: Transaction, id: number): Promise<LocalActor | undefined> {
    return this.find(transaction, sql`id = ${id} FOR NO KEY UPDATE`);
  }

  update(transaction: Transaction, actor: LocalActor, changes: Partial<ActorState>): Promise<LocalActor> {
    const { profile, visibility, office, isFederated } = { ...actor, ...changes };
    return transaction.one(sql`
      UPDATE actors SET profile = ${asJson(profile)}, visibility = ${visibility}, office = ${office}, is_federated = ${isFederated}
      WHERE id = ${actor.id} RETURNING ${COLUMNS}`);
  }

  /** `null` removes a relation. */
  relate(transaction: Transaction, { id }: Pick<LocalActor, 'id'>, changes: Changes<Relations>): Promise<LocalActor> {
    return transaction.one(sql`
      UPDATE actors SET relations = jsonb_strip_nulls(relations || ${asJson(changes)}::jsonb) WHERE id = ${id} RETURNING ${COLUMNS}`);
  }

  /** Removes each relation that names the other actor. */
  async unrelate(transaction: Transaction, { id }: LocalActor, other: string): Promise<LocalActor> {
    const naming = linksTo(await this.get(id, transaction), other);
    return this.relate(transaction, { id }, Object.fromEntries(naming.map((property) => [property, null])));
  }

  /** The row stays, so that its id is never reused and its last activities can still be signed. */
  markDeleted(transaction: Transaction, { id }: LocalActor): Promise<LocalActor> {
    return transaction.one(
      sql`UPDATE actors SET deleted_at = now(), profile = '{}', office = NULL WHERE id = ${id} RETURNING ${COLUMNS}`,
    );
  }

  async countPeople(tenant: Tenant): Promise<number> {
    const query = sql`SELECT count(*) AS total FROM actors WHERE tenant_id = ${tenant.id} AND type = 'Person'`;
    return (await this.database.one<{ total: number }>(query)).total;
  }

  private find(session: Session, condition: Statement): Promise<LocalActor | undefined> {
    return session.row(sql`SELECT ${COLUMNS} FROM actors WHERE ${condition}`);
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { grantorsOf, type JsonObject, originOf } from '#activitystreams';
import { Database, type Session, sql, type Transaction } from '#store';
import type { LocalActor } from '../actors/local-actors.js';
import { mintId } from '../ids.js';
import { keptSize } from './collection-sizes.js';
import type { Outgoing } from './outgoing.js';
import { equalIfGiven, type Listing, uriListing } from './paging.js';
import { isPrivateActor } from './readership.js';

/** Who follows local actors. */
@Injectable()
export class Followers {
  constructor(private readonly database: Database) {}

  /** A repeated Follow replaces the earlier one and keeps its standing. */
  async add(
    transaction: Transaction,
    actor: LocalActor,
    follower: string,
    { uri, capability }: { uri: string; capability: string | undefined },
    accept: boolean,
  ): Promise<{ isAccepted: boolean; isNew: boolean }> {
    return transaction.one(sql`
      INSERT INTO followers (actor_id, follower_uri, follower_origin, follow_uri, capability, accepted_at)
      VALUES (${actor.id}, ${follower}, ${originOf(follower)}, ${uri}, ${capability}, CASE WHEN ${accept} THEN clock_timestamp() END)
      ON CONFLICT (actor_id, follower_uri) DO UPDATE
      SET follow_uri = excluded.follow_uri, capability = excluded.capability, accepted_at = coalesce(followers.accepted_at, excluded.accepted_at)
      RETURNING accepted_at IS NOT NULL AS is_accepted, xmax = 0 AS is_new`);
  }

  /** The id of the follower's latest Follow. */
  async followUri(actor: LocalActor, follower: string): Promise<string | undefined> {
    const query = sql`SELECT follow_uri FROM followers WHERE actor_id = ${actor.id} AND follower_uri = ${follower}`;
    return (await this.database.column<string>(query))[0];
  }

  async accept(transaction: Transaction, actor: LocalActor, follower: string): Promise<void> {
    await transaction.run(sql`
      UPDATE followers SET accepted_at = coalesce(accepted_at, clock_timestamp())
      WHERE actor_id = ${actor.id} AND follower_uri = ${follower}`);
  }

  /** The newest Grant cited in following the actor, its repository or one of its topics. Bellows's ids sort by time. */
  async capabilityOf(actor: LocalActor, follower: string): Promise<string | undefined> {
    const [capability] = await this.database.column<string | null>(sql`
      SELECT max(capability) FROM (
        SELECT capability FROM followers JOIN actors a ON a.id = actor_id WHERE a.uri = ANY(${grantorsOf(actor.uri)}) AND follower_uri = ${follower}
        UNION ALL SELECT capability FROM topic_followers WHERE actor_id = ${actor.id} AND follower_uri = ${follower}
      ) AS cited`);
    return capability ?? undefined;
  }

  async remove(session: Session, actor: LocalActor, follower: string): Promise<void> {
    await session.run(sql`DELETE FROM followers WHERE actor_id = ${actor.id} AND follower_uri = ${follower}`);
  }

  /** Those whose inbox has answered that it is gone. */
  async removeAtInbox(transaction: Transaction, actorId: number, origin: string, inbox: string): Promise<void> {
    await transaction.run(sql`
      DELETE FROM followers f USING actors a, remote_actors r
      WHERE f.actor_id = ${actorId} AND f.follower_origin = ${origin} AND a.id = f.actor_id
        AND r.tenant_id = a.tenant_id AND r.uri = f.follower_uri AND ${inbox} IN (r.inbox, r.shared_inbox)`);
  }

  async removeEverywhere(transaction: Transaction, tenant: Tenant, follower: string): Promise<void> {
    await transaction.run(sql`
      DELETE FROM followers f USING actors a WHERE f.follower_uri = ${follower} AND a.id = f.actor_id AND a.tenant_id = ${tenant.id}`);
  }

  of(actor: LocalActor): Listing<string> {
    return uriListing(
      this.database,
      sql`SELECT id AS position, follower_uri AS uri FROM followers WHERE actor_id = ${actor.id} AND accepted_at IS NOT NULL`,
      keptSize(actor.id, 'followers'),
    );
  }

  /** Also one who waits to be approved. */
  async any(session: Session, actor: LocalActor): Promise<boolean> {
    return (await session.row(sql`SELECT FROM followers WHERE actor_id = ${actor.id} LIMIT 1`)) !== undefined;
  }
}

/** What local actors follow. */
@Injectable()
export class Following {
  constructor(private readonly database: Database) {}

  /** `manager` is the actor that answers for the object: the object itself, unless it is something like a ticket. */
  async request(
    transaction: Transaction,
    actor: LocalActor,
    object: string,
    manager: string,
    followUri: string,
  ): Promise<void> {
    await transaction.run(sql`
      INSERT INTO following (actor_id, object_uri, manager_uri, follow_uri) VALUES (${actor.id}, ${object}, ${manager}, ${followUri})
      ON CONFLICT (actor_id, object_uri) DO UPDATE SET follow_uri = excluded.follow_uri, manager_uri = excluded.manager_uri`);
  }

  /** Records a Follow of an actor that nobody's client posted, and returns it for publishing. */
  async begin(
    transaction: Transaction,
    tenant: Tenant,
    actor: LocalActor,
    object: string,
    properties: JsonObject = {},
  ): Promise<Outgoing> {
    const id = mintId(tenant, 'activities');
    await this.request(transaction, actor, object, object, id);
    return { from: actor, document: { id, type: 'Follow', to: [object], object, ...properties } };
  }

  /** Returns the Undo, if there was a Follow. */
  async end(transaction: Transaction, actor: LocalActor, object: string): Promise<Outgoing[]> {
    const standing = await this.find(actor, object, transaction);
    if (!standing) return [];
    await this.remove(transaction, actor, object);
    const follow = { id: standing.followUri, type: 'Follow', actor: actor.uri, object };
    return [{ from: actor, document: { type: 'Undo', to: [standing.managerUri], object: follow } }];
  }

  /** Only the actor that was asked can answer. */
  async answer(
    transaction: Transaction,
    actor: LocalActor,
    object: string,
    manager: string,
    isAccepted: boolean,
  ): Promise<boolean> {
    const asked = sql`actor_id = ${actor.id} AND object_uri = ${object} AND manager_uri = ${manager}`;
    const change = isAccepted
      ? sql`UPDATE following SET accepted_at = coalesce(accepted_at, now()) WHERE ${asked}`
      : sql`DELETE FROM following WHERE ${asked}`;
    return (await transaction.run(change)) > 0;
  }

  find(
    actor: LocalActor,
    object: string,
    session: Session = this.database,
  ): Promise<{ followUri: string; managerUri: string } | undefined> {
    return session.row(
      sql`SELECT follow_uri, manager_uri FROM following WHERE actor_id = ${actor.id} AND object_uri = ${object}`,
    );
  }

  async isAccepted(session: Session, actor: LocalActor, object: string): Promise<boolean> {
    return (
      (await session.row(
        sql`SELECT FROM following WHERE actor_id = ${actor.id} AND object_uri = ${object} AND accepted_at IS NOT NULL`,
      )) !== undefined
    );
  }

  async remove(transaction: Transaction, actor: LocalActor, object: string): Promise<void> {
    await transaction.run(sql`DELETE FROM following WHERE actor_id = ${actor.id} AND object_uri = ${object}`);
  }

  async removeAllOf(transaction: Transaction, actor: LocalActor): Promise<void> {
    await transaction.run(sql`DELETE FROM following WHERE actor_id = ${actor.id}`);
  }

  async removeEverywhere(transaction: Transaction, tenant: Tenant, manager: string): Promise<void> {
    await transaction.run(sql`
      DELETE FROM following f USING actors a WHERE f.manager_uri = ${manager} AND a.id = f.actor_id AND a.tenant_id = ${tenant.id}`);
  }

  of(actor: LocalActor, showPrivate: boolean, object?: string): Listing<string> {
    return uriListing(
      this.database,
      sql`SELECT id AS position, object_uri AS uri FROM following WHERE actor_id = ${actor.id} AND accepted_at IS NOT NULL
        AND ${equalIfGiven(sql`object_uri`, object)} AND (${showPrivate} OR NOT ${isPrivateActor(actor.tenantId, sql`manager_uri`)})`,
    );
  }
}

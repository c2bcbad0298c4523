import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type Activity, actorIdIn, idOf, idsOf, recipientsOf } from '#activitystreams';
import { Database, sql } from '#store';
import { LocalActors } from '../actors/local-actors.js';
import { ActivityStore } from '../records/activities.js';
import type { Authentic } from './judgement.js';

/** These change what the whole tenant knows, so they are applied even if no local actor is concerned. */
const TENANT_WIDE = ['Update', 'Delete', 'Undo', 'Flag'];

interface Follower {
  readonly managerUri: string;
  readonly collection: string;
  readonly actorIds: number[];
}

/** Works out who activities that came to the shared inbox are for. */
@Injectable()
export class SharedInboxRouter {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly activities: ActivityStore,
  ) {}

  async route(tenant: Tenant, arrivals: readonly Authentic[]): Promise<Map<Authentic, number[]>> {
    const routes = new Map<Authentic, number[]>();
    if (arrivals.length === 0) return routes;
    const mentions = new Map<Authentic, string[]>();
    for (const arrival of arrivals) {
      const concerned = [arrival.activity, await this.undoneBy(tenant, arrival.activity, arrivals)];
      mentions.set(
        arrival,
        concerned
          .flatMap((activity) => (activity ? mentionedBy(activity) : []))
          .filter((uri) => tenant.owns(uri))
          .map(actorIdIn),
      );
    }
    const owners = await this.ownersOf(tenant, [...new Set([...mentions.values()].flat())]);
    const forwarders = await this.forwardersOf(
      tenant,
      arrivals.flatMap(({ activity }) => continuedBy(activity) ?? []),
    );
    const followers = await this.followersOf(tenant, [...new Set(arrivals.map(({ sender }) => sender))]);

    for (const [arrival, uris] of mentions) {
      const { type, audience } = arrival.activity;
      const following = followers.get(arrival.sender);
      const reachesFollowers =
        following && (audience.isPublic || recipientsOf(audience).includes(following.collection));
      const ids = new Set([
        ...uris.flatMap((uri) => owners.get(uri) ?? []),
        ...(forwarders.get(continuedBy(arrival.activity) ?? '') ?? []),
        ...(reachesFollowers ? following.actorIds : []),
      ]);
      if (ids.size === 0 && TENANT_WIDE.includes(type)) ids.add((await this.actors.instanceActor(tenant)).id);
      routes.set(arrival, [...ids]);
    }
    return routes;
  }

  /** An Undo that gives only an id goes where the undone activity went. */
  private async undoneBy(tenant: Tenant, undo: Activity, batch: readonly Authentic[]): Promise<Activity | undefined> {
    const { type, object, objectId } = undo;
    if (type !== 'Undo' || object || objectId === undefined) return undefined;
    return batch.find(({ activity }) => activity.id === objectId)?.activity ?? this.activities.find(tenant, objectId);
  }

  private async ownersOf(tenant: Tenant, uris: readonly string[]): Promise<Map<string, number>> {
    if (uris.length === 0) return new Map();
    const rows = await this.database.rows<{ uri: string; id: number }>(sql`
      SELECT uri, id FROM actors WHERE tenant_id = ${tenant.id} AND uri = ANY(${uris})
      UNION ALL
      SELECT o.uri, a.id FROM objects o JOIN actors a ON a.uri = o.owner_uri WHERE o.tenant_id = ${tenant.id} AND o.uri = ANY(${uris})
      UNION ALL
      SELECT uri, local_actor_id FROM activities WHERE tenant_id = ${tenant.id} AND uri = ANY(${uris}) AND local_actor_id IS NOT NULL`);
    return new Map(rows.map(({ uri, id }) => [uri, id]));
  }

  /** Such as the tracker that lists a comment. */
  private async forwardersOf(tenant: Tenant, uris: readonly string[]): Promise<Map<string, number[]>> {
    if (uris.length === 0) return new Map();
    const rows = await this.database.rows<{ uri: string; ids: number[] }>(sql`
      SELECT f.uri, json_agg(a.id) AS ids FROM forwarded_objects f JOIN actors a ON a.id = f.actor_id
      WHERE f.uri = ANY(${uris}) AND a.tenant_id = ${tenant.id} AND a.type LIKE '%Tracker' GROUP BY f.uri`);
    return new Map(rows.map(({ uri, ids }) => [uri, ids]));
  }

  /** A Follow that is still unanswered counts: the sender has decided to deliver, and its Accept may be just ahead in the lane. */
  private async followersOf(tenant: Tenant, senders: readonly string[]): Promise<Map<string, Follower>> {
    const rows = await this.database.rows<Follower>(sql`
      SELECT r.uri AS manager_uri, coalesce(r.followers, r.uri || '/followers') AS collection, json_agg(a.id) AS actor_ids
      FROM remote_actors r JOIN following f ON f.manager_uri = r.uri AND f.object_uri = r.uri
      JOIN actors a ON a.id = f.actor_id AND a.tenant_id = r.tenant_id
      WHERE r.tenant_id = ${tenant.id} AND r.uri = ANY(${senders})
      GROUP BY r.uri, r.followers`);
    return new Map(rows.map((row) => [row.managerUri, row]));
  }
}

/** Its addressees, the owners of the followers that it addresses, and what it acts on: a Follow or a Like often names nobody else. */
function mentionedBy({ audience, objectId, object, document }: Activity): string[] {
  const inner = object ? [object.object, object.actor, object.inReplyTo, object.context].map(idOf) : [];
  return [
    ...recipientsOf(audience).map((uri) => uri.replace(/\/followers$/, '')),
    ...[objectId, ...inner].filter((id) => id !== undefined),
    ...idsOf([document.target ?? null, document.origin ?? null].flat()),
  ];
}

/** The earlier object that an activity changes or replies to. */
function continuedBy({ type, object, objectId }: Activity): string | undefined {
  return ['Update', 'Edit', 'Delete'].includes(type) ? objectId : idOf(object?.inReplyTo);
}

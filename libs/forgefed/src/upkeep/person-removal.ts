import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { audienceOf, PUBLIC, readStoredDocument } from '#activitystreams';
import { Acquaintances, followersOf, type LocalActor, LocalActors, ObjectStore, Outbox } from '#federation';
import { type Session, sql, type Transaction } from '#store';
import { FeedOwners } from '../discovery/feeds/feed-owners.js';
import { ActorChanges } from './departures.js';
import { ResourceRemoval } from './resource-removal.js';

/** Rows for one statement, which has a deadline. */
const BATCH = 1000;

/** Removes a person and what they wrote, and tells every server that has dealt with them. Their id and handle are never reused. */
@Injectable()
export class PersonRemoval {
  constructor(
    private readonly actors: LocalActors,
    private readonly acquaintances: Acquaintances,
    private readonly actorChanges: ActorChanges,
    private readonly resources: ResourceRemoval,
    private readonly feedOwners: FeedOwners,
    private readonly objects: ObjectStore,
    private readonly outbox: Outbox,
  ) {}

  /** The tenant's resources that would have no admin without them. */
  dependants(session: Session, person: LocalActor): Promise<LocalActor[]> {
    const admins = sql`SELECT actor_id FROM ties WHERE kind = 'collaborator' AND side = 'source' AND state = 'active' AND role = 'admin'`;
    return this.actors.where(
      session,
      sql`
      tenant_id = ${person.tenantId} AND deleted_at IS NULL AND office IS NULL AND id IN (${admins} AND other_uri = ${person.uri})
      AND NOT EXISTS (${admins} AND actor_id = actors.id AND other_uri <> ${person.uri})`,
    );
  }

  async remove(transaction: Transaction, tenant: Tenant, person: LocalActor): Promise<void> {
    const { id, uri } = person;
    await this.actors.lock(transaction, id);
    for (const resource of await this.dependants(transaction, person)) {
      const recipient = (await this.actors.lock(transaction, resource.id)) ?? resource;
      await this.outbox.publishAll(
        transaction,
        tenant,
        (await this.resources.remove(transaction, { tenant, recipient, uri }, uri)).send,
      );
    }
    const others = await this.correspondents(transaction, person);
    await this.actorChanges.forget(transaction, tenant, uri);
    await this.erase(transaction, person);
    await this.objects.buryAllOf(transaction, tenant, `${uri}/activity`);
    const deleted = await this.actors.markDeleted(
      transaction,
      await this.actors.relate(transaction, person, { sshKey: null }),
    );
    await this.acquaintances.addFollowers(transaction, deleted);
    const bcc = others.filter((other) => !tenant.owns(other) && !other.endsWith('/followers'));
    const farewell = {
      from: deleted,
      document: { type: 'Delete', to: [PUBLIC], cc: [followersOf(person)], bcc, object: uri },
    };
    await this.outbox.publishAll(transaction, tenant, [
      farewell,
      ...(await this.feedOwners.changed(transaction, tenant, deleted)),
    ]);
  }

  /** Whom they have dealt with. Deliveries are pruned, so it is their activities that say whom they wrote to. */
  private async correspondents(transaction: Transaction, { id, uri, tenantId }: LocalActor): Promise<string[]> {
    const found = new Set(
      await transaction.column<string>(sql`
        SELECT manager_uri FROM following WHERE actor_id = ${id}
        UNION SELECT issuer_uri FROM held_grants WHERE holder_id = ${id}
        UNION SELECT unnest(readers) FROM objects WHERE tenant_id = ${tenantId} AND owner_uri = ${uri}`),
    );
    for (let last: number | undefined = 0; last !== undefined;) {
      const batch: { id: number; body: Buffer }[] = await transaction.rows(
        sql`SELECT id, body FROM activities WHERE local_actor_id = ${id} AND id > ${last} ORDER BY id LIMIT 100`,
      );
      for (const { body } of batch)
        for (const recipient of audienceOf(readStoredDocument(body)).open) found.add(recipient);
      last = batch.at(-1)?.id;
    }
    return [...found];
  }

  /** Others' inboxes still point at their activities, so each keeps its id and type and no more. */
  private async emptyActivities(transaction: Transaction, { id }: LocalActor): Promise<void> {
    for (let last: number | null = 0; last !== null;) {
      ({ last } = await transaction.one<{ last: number | null }>(sql`
        WITH emptied AS (
          UPDATE activities SET is_public = false, readers = '{}',
            body = convert_to(json_build_object('id', uri, 'type', type, 'actor', actor_uri, 'published', created_at)::text, 'UTF8')
          WHERE id = ANY(ARRAY(SELECT id FROM activities WHERE local_actor_id = ${id} AND id > ${last} ORDER BY id LIMIT ${BATCH}))
          RETURNING id
        ), unsent AS (
          UPDATE deliveries SET state = 'skipped', retry_at = NULL, detail = 'Its author has been deleted.'
          WHERE activity_id IN (SELECT id FROM emptied) AND state IN ('pending', 'dead')
        )
        SELECT max(id) AS last FROM emptied`));
    }
  }

  /** What was sent to nobody else here goes too. */
  private async emptyInbox(transaction: Transaction, { id, tenantId }: LocalActor): Promise<void> {
    for (let count = BATCH; count === BATCH;) {
      ({ count } = await transaction.one<{ count: number }>(sql`
        WITH received AS (
          DELETE FROM inbox_items WHERE ctid = ANY(ARRAY(SELECT ctid FROM inbox_items WHERE actor_id = ${id} LIMIT ${BATCH}))
          RETURNING activity_id
        ), theirs_alone AS (
          DELETE FROM activities a WHERE id IN (SELECT activity_id FROM received) AND local_actor_id IS NULL
            AND NOT EXISTS (SELECT FROM inbox_items WHERE activity_id = a.id AND actor_id <> ${id})
            AND NOT EXISTS (SELECT FROM inbox_tasks WHERE activity_id = a.id AND actor_id <> ${id})
            AND NOT EXISTS (SELECT FROM deliveries WHERE activity_id = a.id)
          RETURNING id, actor_uri
        ), copies AS (
          DELETE FROM objects o USING theirs_alone a WHERE (o.tenant_id, o.owner_uri, o.version) = (${tenantId}, a.actor_uri, a.id)
        )
        SELECT count(*) FROM received`));
    }
  }

  private async erase(transaction: Transaction, person: LocalActor): Promise<void> {
    const { id, uri, tenantId } = person;
    await this.emptyActivities(transaction, person);
    await this.emptyInbox(transaction, person);
    await transaction.run(sql`
      WITH tasks AS (DELETE FROM inbox_tasks WHERE actor_id = ${id}), unpublished AS (DELETE FROM outbox_tasks WHERE actor_id = ${id}),
      keys AS (DELETE FROM ssh_keys WHERE owner_id = ${id}), follows AS (DELETE FROM following WHERE actor_id = ${id}),
      grants AS (DELETE FROM held_grants WHERE holder_id = ${id}), uploads AS (UPDATE chunks SET kept_until = now() WHERE tenant_id = ${tenantId} AND payer = ${uri}),
      blocks AS (DELETE FROM peer_rules WHERE tenant_id = ${tenantId} AND actor_id = ${id})
      DELETE FROM accounts WHERE actor_id = ${id}`);
  }
}

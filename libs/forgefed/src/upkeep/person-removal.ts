import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { audienceOf, PUBLIC, readStoredDocument } from '#activitystreams';
import {
  Acquaintances,
  ActivityLog,
  followersOf,
  type LocalActor,
  LocalActors,
  ObjectStore,
  Outbox,
} from '#federation';
import { DomainEvents } from '#forgefed/engine';
import { Feeds } from '#forgefed/resources';
import { type Session, sql, type Transaction } from '#store';
import { Departures } from './departures.js';
import { PersonalRecords } from './personal-records.js';
import { ResourceRemoval } from './resource-removal.js';

/** Removes a person and what they wrote, and tells every server that has dealt with them. Their id and handle are never reused. */
@Injectable()
export class PersonRemoval {
  constructor(
    private readonly actors: LocalActors,
    private readonly acquaintances: Acquaintances,
    private readonly departures: Departures,
    private readonly resources: ResourceRemoval,
    private readonly objects: ObjectStore,
    private readonly outbox: Outbox,
    private readonly feeds: Feeds,
    private readonly events: DomainEvents,
    private readonly log: ActivityLog,
    private readonly records: PersonalRecords,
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
    await this.departures.forget(transaction, tenant, uri);
    await this.records.erase(transaction, tenant, person);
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
    await this.events.record({ transaction, tenant, resource: deleted, cause: { actor: uri } }, 'actor.deleted', {});
    await this.outbox.publishAll(transaction, tenant, [
      farewell,
      ...(await this.feeds.follow(transaction, tenant, deleted)),
    ]);
  }

  /** Whom they have dealt with. Deliveries are pruned, so it is their activities that say whom they wrote to. */
  private async correspondents(transaction: Transaction, person: LocalActor): Promise<string[]> {
    const { id, uri, tenantId } = person;
    const found = new Set(
      await transaction.column<string>(sql`
        SELECT manager_uri FROM following WHERE actor_id = ${id}
        UNION SELECT issuer_uri FROM held_grants WHERE holder_id = ${id}
        UNION SELECT unnest(readers) FROM objects WHERE tenant_id = ${tenantId} AND owner_uri = ${uri}`),
    );
    for await (const body of this.log.publishedBy(transaction, person))
      for (const recipient of audienceOf(readStoredDocument(body)).open) found.add(recipient);
    return [...found];
  }
}

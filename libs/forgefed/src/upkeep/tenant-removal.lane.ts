import { Injectable } from '@nestjs/common';
import { type Tenant, Tenants } from '#accounts';
import {
  ActivityLog,
  CollectionSizes,
  Deliveries,
  EventWebhooks,
  FEED,
  History,
  InboxItems,
  InboxMessages,
  InboxTasks,
  LocalActors,
  ObjectStore,
  Outbox,
  OutboxTasks,
  PeerRules,
  WebhookEventStore,
} from '#federation';
import { DomainEvents } from '#forgefed/engine';
import { Chunks } from '#forgefed/social';
import { type Lane, type Next, Settings } from '#platform';
import { afterMilliseconds, Database, type Session, sql } from '#store';
import { PersonRemoval } from './person-removal.js';
import { ResourceRemoval } from './resource-removal.js';

/** A store whose rows have no foreign key to follow. It deletes one batch, and says whether there may be more. */
interface TenantStore {
  removeTenant(session: Session, tenant: Tenant): Promise<boolean>;
}

/** Deletes a tenant in steps, each safe to repeat: its actors say farewell, that is delivered, and then its rows go. */
@Injectable()
export class TenantRemovalLane implements Lane {
  readonly queue = 'removal';
  readonly concurrency = 1;
  /** Lanes go before what they refer to. */
  private readonly stores: readonly TenantStore[];

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly people: PersonRemoval,
    private readonly resources: ResourceRemoval,
    private readonly outbox: Outbox,
    private readonly settings: Settings,
    inboxTasks: InboxTasks,
    outboxTasks: OutboxTasks,
    events: DomainEvents,
    inboxItems: InboxItems,
    messages: InboxMessages,
    deliveries: Deliveries,
    activities: ActivityLog,
    webhookEvents: WebhookEventStore,
    objects: ObjectStore,
    history: History,
    rules: PeerRules,
    chunks: Chunks,
    webhooks: EventWebhooks,
    sizes: CollectionSizes,
  ) {
    this.stores = [
      [inboxTasks, outboxTasks, events, inboxItems, messages, deliveries],
      [activities, webhookEvents, objects, history, rules, chunks, webhooks, sizes],
    ].flat();
  }

  async drain(key: string): Promise<Next> {
    if (!(await this.dueKeys()).includes(key)) return undefined;
    const tenant = await this.tenants.byId(Number(key));
    if (await this.removeOneActor(tenant)) return 0;
    if (await this.isBusy(tenant)) return undefined;
    for (const store of this.stores) if (await store.removeTenant(this.database, tenant)) return 0;
    await this.database.unhurried((transaction) => this.tenants.remove(transaction, tenant));
    return undefined;
  }

  dueKeys(): Promise<string[]> {
    return this.database.column(sql`SELECT id::text FROM tenants WHERE state = 'deleting'`);
  }

  /** Resources first, which take their trackers and feeds along. False if none is left. */
  private removeOneActor(tenant: Tenant): Promise<boolean> {
    return this.database.unhurried(async (transaction) => {
      const [id] = await transaction.column<number>(sql`
        SELECT id FROM actors WHERE tenant_id = ${tenant.id} AND deleted_at IS NULL AND type NOT IN ('Application', ${FEED})
        ORDER BY type = 'Person', id LIMIT 1`);
      const actor = id === undefined ? undefined : await this.actors.lock(transaction, id);
      if (!actor || actor.deletedAt) return actor !== undefined;
      if (actor.type === 'Person') await this.people.remove(transaction, tenant, actor);
      else
        await this.outbox.publishAll(
          transaction,
          tenant,
          (await this.resources.remove(transaction, { tenant, recipient: actor, uri: actor.uri }, actor.uri)).send,
        );
      return true;
    });
  }

  /** Files are always waited for. Peers are, until the grace is over. */
  private async isBusy({ id }: Tenant): Promise<boolean> {
    const actors = sql`(SELECT id FROM actors WHERE tenant_id = ${id})`;
    const busy = await this.database.row(sql`
      SELECT FROM tenants WHERE id = ${id} AND (EXISTS (SELECT FROM repositories WHERE actor_id IN ${actors})
        OR state_since > ${afterMilliseconds(-this.settings.env.BELLOWS_DELETION_GRACE)} AND (
          EXISTS (SELECT FROM changes WHERE actor_id IN ${actors} AND set_aside_for IS NULL) OR EXISTS (SELECT FROM outbox_tasks WHERE actor_id IN ${actors})
          OR EXISTS (SELECT FROM deliveries WHERE tenant_id = ${id} AND state = 'pending')))`);
    return busy !== undefined;
  }
}

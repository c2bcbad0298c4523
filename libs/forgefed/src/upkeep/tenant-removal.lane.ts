import { Injectable } from '@nestjs/common';
import { type Tenant, Tenants } from '#accounts';
import { LocalActors, Outbox } from '#federation';
import { type Lane, type Next, Settings } from '#platform';
import { afterMilliseconds, Database, sql, type Statement } from '#store';
import { FEED } from '../resources/actors/feed-actors.js';
import { PersonRemoval } from './person-removal.js';
import { ResourceRemoval } from './resource-removal.js';

const BATCH = 5000;

/** The tables that have no foreign key to follow, each with the condition for a tenant's rows. Lanes go before what they refer to. */
const tablesOf = ({ id }: Tenant): (readonly [Statement, Statement])[] => {
  const [own, ofActors] = [sql`tenant_id = ${id}`, sql`actor_id IN (SELECT id FROM actors WHERE tenant_id = ${id})`];
  return [
    ...[sql`inbox_tasks`, sql`outbox_tasks`, sql`changes`, sql`inbox_items`].map((table) => [table, ofActors] as const),
    ...[
      sql`inbox_messages`,
      sql`deliveries`,
      sql`activities`,
      sql`webhook_events`,
      sql`objects`,
      sql`history`,
      sql`peer_rules`,
      sql`chunks`,
      sql`chunk_usage`,
      sql`chunk_bans`,
    ].map((table) => [table, own] as const),
    [sql`sealed_secrets`, sql`name IN (SELECT 'event webhook ' || id FROM event_webhooks WHERE ${own})`],
    [sql`collection_sizes`, ofActors],
  ];
};

/** Deletes a tenant in steps, each safe to repeat: its actors say farewell, that is delivered, and then its rows go. */
@Injectable()
export class TenantRemovalLane implements Lane {
  readonly queue = 'removal';
  readonly concurrency = 1;

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly people: PersonRemoval,
    private readonly resources: ResourceRemoval,
    private readonly outbox: Outbox,
    private readonly settings: Settings,
  ) {}

  async drain(key: string): Promise<Next> {
    if (!(await this.dueKeys()).includes(key)) return undefined;
    const tenant = await this.tenants.byId(Number(key));
    if (await this.removeOneActor(tenant)) return 0;
    if (await this.isBusy(tenant)) return undefined;
    for (const [table, condition] of tablesOf(tenant)) {
      const deleted = await this.database.run(
        sql`DELETE FROM ${table} WHERE ctid = ANY(ARRAY(SELECT ctid FROM ${table} WHERE ${condition} LIMIT ${BATCH}))`,
      );
      if (deleted === BATCH) return 0;
    }
    await this.database.unhurried((transaction) => transaction.run(sql`DELETE FROM tenants WHERE id = ${tenant.id}`));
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

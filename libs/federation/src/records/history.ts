import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { countUp, printable } from '#platform';
import { Database, deleteBatch, type Session, sql, type Statement } from '#store';

export type Stage = 'verification' | 'inbox' | 'delivery' | 'keeping';

export interface HistoryEntry {
  readonly activityUri: string;
  readonly stage: Stage;
  readonly outcome: string;
  /** The key, local actor or inbox concerned. */
  readonly party?: string | null;
  readonly detail: string;
  /** Now, if left out. */
  readonly at?: Date;
}

export interface HistoryEvent extends Omit<HistoryEntry, 'activityUri' | 'stage' | 'detail'> {
  readonly at: Date;
  readonly tenant: string;
  readonly stage: Stage | 'outbox';
  readonly detail: string | null;
}

/** What became of each activity. Only setbacks are written here: success is already recorded where it took effect. */
@Injectable()
export class History {
  constructor(private readonly database: Database) {}

  async record(session: Session, tenantId: number, entries: readonly HistoryEntry[]): Promise<void> {
    if (entries.length === 0) return;
    for (const { stage, outcome, at } of entries) if (!at) countUp('activities', { stage, outcome });
    await session.run(sql`
      INSERT INTO history (tenant_id, activity_uri, stage, outcome, party, detail, at)
      SELECT ${tenantId}, uri, stage, outcome, party, detail, coalesce(at, clock_timestamp()) FROM unnest(
        ${entries.map(({ activityUri }) => activityUri)}::text[],
        ${entries.map(({ stage }) => stage)}::text[],
        ${entries.map(({ outcome }) => outcome)}::text[],
        ${entries.map(({ party }) => party)}::text[],
        ${entries.map(({ detail }) => printable(detail))}::text[],
        ${entries.map(({ at }) => at)}::timestamptz[]) AS entry(uri, stage, outcome, party, detail, at)`);
  }

  /** `entries` selects a tenant's id, an activity's id, a stage, an outcome, a party and a detail. */
  insertSql(entries: Statement): Statement {
    return sql`INSERT INTO history (tenant_id, activity_uri, stage, outcome, party, detail) ${entries}`;
  }

  /** Oldest first. */
  of(uri: string, tenantId?: number): Promise<HistoryEvent[]> {
    return this.database.rows(sql`
      WITH activity AS (SELECT id, tenant_id, actor_uri, local_actor_id, created_at, received_at FROM activities WHERE uri = ${uri})
      SELECT at, t.host AS tenant, stage, outcome, party, detail FROM (
        SELECT at, tenant_id, stage, outcome, party, detail FROM history WHERE activity_uri = ${uri}
        UNION ALL
        SELECT received_at, tenant_id, 'verification', 'pending', key_id, NULL FROM inbox_messages WHERE activity_uri = ${uri} AND set_aside_for IS NULL
        UNION ALL
        SELECT created_at, tenant_id, 'verification', 'verified', actor_uri, NULL FROM activity WHERE local_actor_id IS NULL
        UNION ALL
        SELECT received_at, tenant_id, 'verification', 'received', NULL, NULL FROM activity WHERE received_at IS NOT NULL
        UNION ALL
        SELECT created_at, tenant_id, 'outbox', 'published', actor_uri, NULL FROM activity WHERE local_actor_id IS NOT NULL
        UNION ALL
        SELECT k.created_at, a.tenant_id, 'inbox', 'pending', r.uri, NULL
        FROM activity a JOIN inbox_tasks k ON k.activity_id = a.id JOIN actors r ON r.id = k.actor_id WHERE set_aside_for IS NULL
        UNION ALL
        SELECT applied_at, a.tenant_id, 'inbox', 'applied', r.uri, NULL
        FROM activity a JOIN inbox_items i ON i.activity_id = a.id JOIN actors r ON r.id = i.actor_id WHERE is_listed
        UNION ALL
        SELECT coalesce(attempted_at, queued_at), tenant_id, 'delivery', state, coalesce(inbox, thread), detail FROM deliveries
        WHERE activity_id = ANY(ARRAY(SELECT id FROM activity)) OR event_id = ANY(ARRAY(SELECT id FROM webhook_events WHERE uri = ${uri}))
      ) AS event JOIN tenants t ON t.id = tenant_id WHERE t.id = coalesce(${tenantId}, t.id)
      ORDER BY at`);
  }

  prune(session: Session, before: Statement): Promise<boolean> {
    return deleteBatch(session, sql`history`, sql`id`, sql`at < (SELECT ${before})`);
  }

  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`history`, sql`id`, sql`tenant_id = ${tenant.id}`);
  }
}

import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Tenant } from '#accounts';
import { originOf } from '#activitystreams';
import { printable } from '#platform';
import { Database, deleteBatch, type Session, sql, Statement, Transaction } from '#store';
import type { LocalActor } from '../actors/local-actors.js';
import { Deliveries } from '../messages/deliveries.js';

export type RuleKind = 'block' | 'allow' | 'pause';

export interface PeerRule {
  /** A domain or an actor's id. For a pause, an origin. */
  readonly target: string;
  readonly comment: string;
}

export const BLOCKED = 'Its server or its actor is blocked.';

/** A condition: whether the tenant, or the deployment, has stopped the deliveries of a row with `tenant_id` and `origin`. */
export const isPausedLane = (row: Statement): Statement => sql`(
  EXISTS (SELECT FROM peer_rules r WHERE r.tenant_id IN (0, ${row}.tenant_id) AND actor_id = 0 AND kind = 'pause' AND target = ${row}.origin)
  OR EXISTS (SELECT FROM tenants WHERE id = ${row}.tenant_id AND state = 'suspended'))`;

/**
 * Whom a tenant, or without one the whole deployment, refuses to deal with. The lanes ask the database for each batch, so a
 * rule holds for what is queued from the moment that it commits.
 */
@Injectable()
export class PeerRules {
  private readonly recent = new LRUCache<string, boolean, { tenant: Tenant; origin: string }>({
    max: 10_000,
    ttl: 1000,
    ignoreFetchAbort: true,
    fetchMethod: (_key, _stale, { context }) => this.isBlocked(context.tenant, context.origin),
  });

  constructor(
    private readonly database: Database,
    private readonly deliveries: Deliveries,
  ) {}

  /** Returns how many were new. */
  add(tenant: Tenant | undefined, kind: RuleKind, rules: readonly PeerRule[]): Promise<number> {
    const targets = rules.map(({ target }) => target);
    return this.database.transaction(async (transaction) => {
      if (kind === 'block') await this.deliveries.skipTo(transaction, targets, { tenantId: tenant?.id }, BLOCKED);
      transaction.afterCommit(() => this.recent.clear());
      return transaction.run(sql`
        INSERT INTO peer_rules (tenant_id, kind, target, comment)
        SELECT ${tenant?.id ?? 0}, ${kind}, * FROM unnest(${targets}::text[], ${rules.map(({ comment }) => printable(comment))}::text[])
        ON CONFLICT DO NOTHING`);
    });
  }

  /** False if there was none. */
  async remove(tenant: Tenant | undefined, kind: RuleKind, target: string): Promise<boolean> {
    const removed = await this.database.run(
      sql`DELETE FROM peer_rules WHERE ${scopeOf(tenant, kind)} AND target = ${target}`,
    );
    this.recent.clear();
    return removed > 0;
  }

  list(tenant: Tenant | undefined, kind: RuleKind): Promise<PeerRule[]> {
    return this.database.rows(
      sql`SELECT target, comment, created_at FROM peer_rules WHERE ${scopeOf(tenant, kind)} ORDER BY target`,
    );
  }

  /** A person's own Block, or its Undo. */
  async setPersonal(
    transaction: Transaction,
    { id, tenantId }: LocalActor,
    target: string,
    isBlocked: boolean,
  ): Promise<void> {
    if (isBlocked) await this.deliveries.skipTo(transaction, [target], { tenantId, senderId: id }, BLOCKED);
    await transaction.run(
      isBlocked
        ? sql`INSERT INTO peer_rules (tenant_id, actor_id, kind, target) VALUES (${tenantId}, ${id}, 'block', ${target}) ON CONFLICT DO NOTHING`
        : sql`DELETE FROM peer_rules WHERE tenant_id = ${tenantId} AND actor_id = ${id} AND target = ${target}`,
    );
  }

  /** Those of the ids that the tenant blocks, or that this actor of its own does. */
  async blockedAmong(tenant: Tenant, uris: Iterable<string>, actor?: LocalActor): Promise<Set<string>> {
    const given = [...new Set(uris)];
    return new Set(
      await this.database.column<string>(sql`
        SELECT uri FROM unnest(${given}::text[], ${given.map(originOf)}::text[]) AS given(uri, origin)
        WHERE (origin <> ${tenant.origin} AND is_blocked(${tenant.id}, origin, uri))
          OR EXISTS (SELECT FROM peer_rules WHERE tenant_id = ${tenant.id} AND actor_id = ${actor?.id} AND kind = 'block' AND target = uri)`),
    );
  }

  async isBlocked(tenant: Tenant, uri: string): Promise<boolean> {
    return (await this.blockedAmong(tenant, [uri])).size > 0;
  }

  /** For the gateway, which must be quick, and whose mistakes the lanes make good. */
  async wasBlocked(tenant: Tenant, origin: string): Promise<boolean> {
    return (await this.recent.fetch(`${tenant.id} ${origin}`, { context: { tenant, origin } })) ?? false;
  }

  async removeAllOf(transaction: Transaction, { id, tenantId }: LocalActor): Promise<void> {
    await transaction.run(sql`DELETE FROM peer_rules WHERE tenant_id = ${tenantId} AND actor_id = ${id}`);
  }

  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`peer_rules`, sql`tenant_id, actor_id, kind, target`, sql`tenant_id = ${tenant.id}`);
  }
}

const scopeOf = (tenant: Tenant | undefined, kind: RuleKind): Statement =>
  sql`tenant_id = ${tenant?.id ?? 0} AND actor_id = 0 AND kind = ${kind}`;

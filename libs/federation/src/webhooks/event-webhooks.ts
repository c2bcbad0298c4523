import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type JsonObject, withSafeHtml } from '#activitystreams';
import { newWebhookSecret, signWebhook } from '#http-signatures';
import { Queues } from '#platform';
import { Database, sql, type Transaction } from '#store';
import { Secrets } from '../keys/secrets.js';
import { peerKey, QUEUE } from '../lanes.js';
import { Deliveries } from '../messages/deliveries.js';
import { OutboundClient, type OutboundResult } from '../network/outbound-client.js';
import { WebhookEventStore } from './webhook-events.js';

export const EVENT_TYPES = [
  'ticket.opened',
  'ticket.edited',
  'ticket.closed',
  'ticket.reopened',
  'ticket.deleted',
  'merge_request.opened',
  'merge_request.edited',
  'merge_request.closed',
  'merge_request.reopened',
  'merge_request.deleted',
  'merge_request.revised',
  'merge_request.reviewed',
  'merge_request.merged',
  'comment.created',
  'comment.edited',
  'comment.deleted',
  'release.published',
  'release.edited',
  'release.deleted',
  'repository.pushed',
  'follow.created',
  'star.created',
] as const;
export type EventType = (typeof EVENT_TYPES)[number];

export interface EventWebhook {
  readonly id: string;
  readonly url: string;
  readonly events: readonly EventType[];
}

const secretName = (id: string): string => `event webhook ${id}`;

/** Tells a tenant's own systems what happens in it. An event is a delivery like any other, but for how it is signed. */
@Injectable()
export class EventWebhooks {
  constructor(
    private readonly database: Database,
    private readonly secrets: Secrets,
    private readonly client: OutboundClient,
    private readonly queues: Queues,
    private readonly events: WebhookEventStore,
    private readonly deliveries: Deliveries,
  ) {}

  /** Throws ForbiddenAddress for one that could never be delivered to. */
  register(tenant: Tenant, url: URL, events: readonly EventType[]): Promise<EventWebhook & { secret: string }> {
    this.client.wayTo(tenant, url);
    const [id, secret] = [randomUUID(), newWebhookSecret()];
    return this.database.transaction(async (transaction) => {
      await transaction.run(
        sql`INSERT INTO event_webhooks (id, tenant_id, url, origin, events) VALUES (${id}, ${tenant.id}, ${url.href}, ${url.origin}, ${events})`,
      );
      await this.secrets.write(transaction, secretName(id), secret);
      return { id, url: url.href, events, secret };
    });
  }

  list(tenant: Tenant): Promise<EventWebhook[]> {
    return this.database.rows(
      sql`SELECT id, url, events FROM event_webhooks WHERE tenant_id = ${tenant.id} ORDER BY created_at`,
    );
  }

  /** What still waits for it is skipped when its turn comes. False if there is none. */
  remove(tenant: Tenant, id: string): Promise<boolean> {
    return this.database.transaction(async (transaction) => {
      const removed = await transaction.run(
        sql`DELETE FROM event_webhooks WHERE tenant_id = ${tenant.id} AND id::text = ${id}`,
      );
      if (removed > 0) await this.secrets.write(transaction, secretName(id), null);
      return removed > 0;
    });
  }

  /** `describe` is called only if anyone listens. All events have the instance actor as their sender, which keeps them in one order. */
  async emit(
    transaction: Transaction,
    tenant: Tenant,
    type: EventType,
    describe: () => Promise<JsonObject>,
  ): Promise<void> {
    const listening = sql`event_webhooks w WHERE w.tenant_id = ${tenant.id} AND ${type} = ANY(events)`;
    if (!(await transaction.row(sql`SELECT FROM ${listening} LIMIT 1`))) return;
    const event = this.events.insertSql(tenant, `urn:uuid:${randomUUID()}`, type, withSafeHtml(await describe()));
    const rows = sql`SELECT ${tenant.id}, origin, sender.id, event.id, w.id::text, url, true, w.id FROM sender, event, ${listening}`;
    const origins = await transaction.column<string>(sql`
      WITH sender AS (SELECT id FROM actors WHERE tenant_id = ${tenant.id} AND office = 'instance'), event AS (${event})
      ${this.deliveries.insertEventsSql(rows)}`);
    transaction.afterCommit(() =>
      this.queues.wake(
        QUEUE.delivery,
        origins.map((origin) => peerKey({ tenantId: tenant.id, origin })),
      ),
    );
  }

  /** Takes a deleted actor's comments out of the events, and drops those events if they are not delivered yet. */
  async forget(transaction: Transaction, tenant: Tenant, actor: string): Promise<void> {
    const emptied = await this.events.emptyCommentsOf(transaction, tenant, actor);
    await this.deliveries.skipUnsent(transaction, 'event', emptied);
  }

  /** Undefined if the webhook has been removed. */
  async post(
    tenant: Tenant,
    webhookId: string,
    eventId: number,
    url: string,
    maxBytes: number,
  ): Promise<OutboundResult | undefined> {
    const secret = await this.secrets.read(secretName(webhookId));
    if (secret === undefined) return undefined;
    const { uri, body } = await this.events.get(eventId);
    const headers = { 'content-type': 'application/json', ...signWebhook(secret, uri, body, new Date()) };
    return this.client.send(tenant, { method: 'POST', url, headers: () => Promise.resolve(headers), body, maxBytes });
  }
}

import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository } from 'typeorm';
import type { Tenant } from '#accounts';
import { type JsonObject, withSafeHtml } from '#activitystreams';
import { newWebhookSecret, signWebhook } from '#http-signatures';
import { Queues } from '#platform';
import { Database, type Session, sql, type Transaction } from '#store';
import { Secrets } from '../keys/secrets.js';
import { peerKey, QUEUE } from '../lanes.js';
import { Deliveries } from '../messages/deliveries.js';
import { OutboundClient, type OutboundResult } from '../network/outbound-client.js';
import { type EventType, EventWebhookRecord } from './event-webhook.entity.js';
import { WebhookEventStore } from './webhook-events.js';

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
    @InjectRepository(EventWebhookRecord) private readonly records: Repository<EventWebhookRecord>,
  ) {}

  /** Throws ForbiddenAddress for one that could never be delivered to. */
  register(tenant: Tenant, url: URL, events: readonly EventType[]): Promise<EventWebhook & { secret: string }> {
    this.client.wayTo(tenant, url);
    const [id, secret] = [randomUUID(), newWebhookSecret()];
    return this.database.transaction(async (transaction) => {
      await transaction.entities.insert(EventWebhookRecord, {
        id,
        tenantId: tenant.id,
        url: url.href,
        origin: url.origin,
        events: [...events],
      });
      await this.secrets.write(transaction, secretName(id), secret);
      return { id, url: url.href, events, secret };
    });
  }

  list(tenant: Tenant): Promise<EventWebhook[]> {
    return this.records.find({
      select: { id: true, url: true, events: true },
      where: { tenantId: tenant.id },
      order: { createdAt: 'ASC' },
    });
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

  async anyTakes(session: Session, tenant: Tenant, type: EventType): Promise<boolean> {
    return (
      (await session.row(
        sql`SELECT FROM event_webhooks WHERE tenant_id = ${tenant.id} AND ${type} = ANY(events) LIMIT 1`,
      )) !== undefined
    );
  }

  /** All events have the instance actor as their sender, which keeps them in one order. */
  async emit(
    transaction: Transaction,
    tenant: Tenant,
    { type, at }: { type: EventType; at: Date },
    data: JsonObject,
  ): Promise<void> {
    const listening = sql`event_webhooks w WHERE w.tenant_id = ${tenant.id} AND ${type} = ANY(events)`;
    const event = this.events.insertSql(tenant, `urn:uuid:${randomUUID()}`, type, at, withSafeHtml(data));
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

  /** Their rows go with the tenant's own. */
  async removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    for (const { id } of await session.entities.findBy(EventWebhookRecord, { tenantId: tenant.id }))
      await this.secrets.write(session, secretName(id), null);
    return false;
  }
}

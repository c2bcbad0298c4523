import { Injectable, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { Tenants } from '#accounts';
import { LocalActors } from '#federation';
import { inSpan, type Lane, type Next, type Suspect } from '#platform';
import { Database } from '#store';
import { EVENT_SUBSCRIBERS, type EventSubscriber } from './domain-event.js';
import { DomainEvents, EVENT_QUEUE } from './event-store.js';

/** Hands one resource's events to the subscribers. It is a lane of its own, so that no request waits for them. */
@Injectable()
export class EventLane implements Lane, OnModuleInit {
  readonly queue = EVENT_QUEUE;
  readonly concurrency = 2;
  private subscribers: readonly EventSubscriber[] = [];

  constructor(
    private readonly discovery: DiscoveryService,
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly events: DomainEvents,
  ) {}

  onModuleInit(): void {
    this.subscribers = [...EVENT_SUBSCRIBERS.providers(this.discovery).keys()];
  }

  async drain(key: string): Promise<Next> {
    const tenant = await this.tenants.byId((await this.actors.get(Number(key))).tenantId);
    return this.database.transaction(async (transaction) => {
      const event = await this.events.next(transaction, Number(key));
      if (!event) return undefined;
      const resource = await this.actors.get(event.resourceId, transaction);
      await inSpan('update feeds', event.trace, { 'event.type': event.type }, async () => {
        for (const subscriber of this.subscribers) await subscriber.handle({ transaction, tenant, resource }, event);
      });
      await this.events.finish(transaction, event);
      return 0;
    });
  }

  async nextSuspect(key: string): Promise<Suspect | undefined> {
    const event = await this.events.next(this.database, Number(key));
    return (
      event && { id: event.id, work: () => this.drain(key), setAside: (reason) => this.events.setAside(event, reason) }
    );
  }

  dueKeys(): Promise<string[]> {
    return this.events.dueKeys();
  }
}

import { Injectable, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import type { Tenant } from '#accounts';
import {
  type Activity,
  audienceOf,
  idOf,
  type JsonObject,
  objectOf,
  parseActivity,
  recipientsOf,
  typeOf,
  withSafeHtml,
} from '#activitystreams';
import { ActivityStore, followersOf, type LocalActor, LocalActors, mintId, Outbox, sizeLimitOf } from '#federation';
import { Problem, Settings } from '#platform';
import { Database, type Transaction } from '#store';
import { ACTIVITY_OBSERVERS, type ActivityObserver } from '../activity-observer.js';
import { Policy } from '../inbox/policy.js';
import { hasAntecedent } from '../routing/object-type.js';
import { Router } from '../routing/router.js';
import {
  addressedTo,
  FallbackOutboxHandler,
  invalidActivity,
  OUTBOX_GUARDS,
  type OutboxGuard,
  type OutboxHandler,
  StalePlan,
  type Submission,
} from './outbox-handler.js';
import { OUTBOX_HANDLERS, type OutboxTraits, outboxTraitsOf } from './outbox-route.js';
import { normalise } from './submission.js';

/** Room in a peer's size limit for what is added on the way out. */
const ENVELOPE_BYTES = 1024;
const MAX_PLANS = 10;

/**
 * Publishes what a person's client posts. The author's side takes effect before the answer, so a client hears of its
 * mistakes and can read what it wrote. The recipients' side is left to their inboxes, as for any other sender.
 */
@Injectable()
export class ClientOutbox implements OnModuleInit {
  private router!: Router<OutboxTraits, OutboxHandler>;
  private guards: readonly OutboxGuard[] = [];
  private observers: readonly ActivityObserver[] = [];

  constructor(
    private readonly discovery: DiscoveryService,
    private readonly fallback: FallbackOutboxHandler,
    private readonly policy: Policy,
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly activities: ActivityStore,
    private readonly outbox: Outbox,
    private readonly settings: Settings,
  ) {}

  onModuleInit(): void {
    this.router = new Router(OUTBOX_HANDLERS.providers(this.discovery));
    this.guards = [...OUTBOX_GUARDS.providers(this.discovery).keys()];
    this.observers = [...ACTIVITY_OBSERVERS.providers(this.discovery).keys()];
  }

  /** Returns the new activity's id once it is stored. */
  async post(tenant: Tenant, author: LocalActor, posted: JsonObject): Promise<string> {
    for (let attempt = 0; attempt < MAX_PLANS; attempt++) {
      try {
        return await this.planAndPublish(tenant, author, posted);
      } catch (error) {
        if (!(error instanceof StalePlan)) throw error;
      }
    }
    throw new Problem(409, 'conflict', 'Its object kept changing meanwhile, so nothing was published. Post it again.');
  }

  private async planAndPublish(tenant: Tenant, author: LocalActor, posted: JsonObject): Promise<string> {
    const document = normalise(tenant, author, posted);
    const { type } = document;
    const id = mintId(tenant, 'activities');
    const antecedent = await this.antecedentOf(tenant, author, document);
    const submission = { tenant, author, id, document, antecedent, fetchContext: { tenant, reader: author } };
    const plan = await (this.router.find(outboxTraitsOf(submission)) ?? this.fallback).plan(submission);

    const capability =
      idOf(document.capability) ?? (plan.resource && (await this.policy.capabilityFor(author, plan.resource)));
    // Public is not an inbox. Those who would expect to hear of it are the followers.
    const addressed = audienceOf(plan.document).isPublic
      ? addressedTo(plan.document, [followersOf(author)], 'cc')
      : plan.document;
    const finished = { ...withSafeHtml(addressed), id, type: typeOf(addressed) ?? type, actor: author.uri, capability };
    const activity = this.withinLimits(finished);
    for (const guard of this.guards) await guard.check(activity, submission.fetchContext);
    const abroad = recipientsOf(activity.audience).find((uri) => !tenant.owns(uri));
    if (abroad && !tenant.isFederated)
      throw new Problem(
        403,
        'not-federated',
        `Federation is switched off on this server, so nothing can go to ${abroad}.`,
      );
    const publish = async (transaction: Transaction): Promise<void> => {
      await this.actors.lock(transaction, author.id);
      const published = await this.outbox.publish(transaction, tenant, {
        from: author,
        document: finished,
        isPublic: plan.isPublic,
      });
      await plan.apply?.(transaction, published);
      for (const observer of this.observers) await observer.observe(transaction, { tenant, activity, uri: id });
    };
    await this.database.transaction(publish, { line: author.uri });
    return id;
  }

  private async antecedentOf(
    tenant: Tenant,
    author: LocalActor,
    { type, object }: Submission['document'],
  ): Promise<Activity | undefined> {
    if (!hasAntecedent(type)) return undefined;
    const id = idOf(object);
    const stored = id === undefined ? undefined : await this.activities.findKnownTo(tenant, id, author);
    if (stored) return stored;
    // A client may describe what it means, such as "my Follow of that actor", without knowing its id.
    const description = objectOf(object);
    const described =
      description && id === undefined ? parseActivity({ actor: author.uri, ...description }) : undefined;
    return described?.ok ? described.value : undefined;
  }

  /** Peers would refuse what is over the limits, long after the client was told that all was well. */
  private withinLimits(document: JsonObject): Activity {
    const maxBytes = sizeLimitOf(document, this.settings);
    const activity = parseActivity(document, this.settings.env.BELLOWS_MAX_RECIPIENTS);
    if (!activity.ok) throw invalidActivity(activity.reason);

    if (Buffer.byteLength(JSON.stringify(document)) + ENVELOPE_BYTES > maxBytes) {
      throw new Problem(
        413,
        'too-large',
        `With its ids and audience filled in, the activity is too large: the limit is ${maxBytes} bytes.`,
      );
    }
    return activity.value;
  }
}

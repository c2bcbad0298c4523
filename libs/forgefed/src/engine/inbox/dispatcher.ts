import { Injectable, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import type { Tenant } from '#accounts';
import { type Activity, idOf, itemIdIn, objectOf, parseActivity, RESOURCE_TYPES, typeOf } from '#activitystreams';
import {
  ActivityStore,
  BLOCKED,
  FollowerScreen,
  followersOf,
  type InboxTask,
  isPseudonym,
  type LocalActor,
  parseStoredActivity,
} from '#federation';
import type { Transaction } from '#store';
import { ACTIVITY_OBSERVERS, type ActivityObserver } from '../activity-observer.js';
import { type ManagedObject, ManagedObjects } from '../managed-objects.js';
import { hasAntecedent } from '../routing/object-type.js';
import { Router } from '../routing/router.js';
import { checkAccess, type InboxHandler, type Incoming } from './inbox-handler.js';
import { INBOX_HANDLERS, type InboxTraits, inboxTraitsOf } from './inbox-route.js';
import { type Outcome, refused, unfetched, waiting } from './outcomes.js';
import { Policy } from './policy.js';
import { turnedAway, withoutHandler } from './unhandled.js';

/** An activity with everything fetched that its handler needs. */
export interface Resolution {
  readonly incoming: Incoming;
  /** The one thing that it changes, if its handler promises that. */
  readonly touches?: string | undefined;
  /** Whether it addresses the recipient's followers, from someone who may speak to them. */
  readonly isForFollowers: boolean;
  readonly apply: (transaction: Transaction, recipient: LocalActor) => Promise<Outcome>;
}

/** Picks the handler for an activity, runs its first step, and prepares its second. */
@Injectable()
export class InboxDispatcher implements OnModuleInit {
  private router!: Router<InboxTraits, InboxHandler<unknown>>;
  private observers: readonly ActivityObserver[] = [];

  constructor(
    private readonly discovery: DiscoveryService,
    private readonly activities: ActivityStore,
    private readonly screen: FollowerScreen,
    private readonly policy: Policy,
    private readonly items: ManagedObjects,
  ) {}

  onModuleInit(): void {
    this.router = new Router(INBOX_HANDLERS.providers(this.discovery));
    this.observers = [...ACTIVITY_OBSERVERS.providers(this.discovery).keys()];
  }

  async resolve(tenant: Tenant, recipient: LocalActor, task: InboxTask): Promise<Resolution> {
    const activity = parseStoredActivity(task.body);
    const antecedent = await this.antecedentOf(tenant, activity);
    const incoming: Incoming = {
      tenant,
      recipient,
      activity,
      antecedent,
      item: await this.itemOf(recipient, antecedent ?? activity),
      authority: this.policy.withoutGrant,
      uri: task.uri,
      rowId: task.activityId,
      receivedAt: task.createdAt,
    };
    const isForFollowers =
      activity.audience.open.includes(followersOf(recipient)) && (await this.policy.mayReachFollowers(incoming));
    const handler = this.router.find(inboxTraitsOf(incoming));

    const refusal =
      (await this.screened(incoming, task)) ?? (handler?.undoesOthers ? undefined : unauthorisedUndo(incoming));
    if (refusal || !handler) {
      const outcome = refusal ?? withoutHandler(incoming);
      return { incoming, isForFollowers, apply: (transaction) => this.observed(transaction, incoming, outcome) };
    }

    const authority = handler.requires ? await this.policy.authorityOf(incoming) : incoming.authority;
    const resolved = await handler.resolve?.(incoming, { tenant, reader: recipient });
    return {
      incoming,
      isForFollowers,
      touches: handler.touchesOnly?.(incoming),
      apply: (transaction, locked) =>
        this.apply(transaction, handler, { ...incoming, authority, recipient: locked }, resolved),
    };
  }

  private async apply(
    transaction: Transaction,
    handler: InboxHandler<unknown>,
    incoming: Incoming,
    resolved: unknown,
  ): Promise<Outcome> {
    if (incoming.recipient.deletedAt) return turnedAway(incoming, 'It has been deleted.');
    const requirement = typeof handler.requires === 'function' ? handler.requires(incoming) : handler.requires;
    const forbidden = requirement && (await checkAccess(transaction, incoming, requirement));
    return forbidden ?? this.observed(transaction, incoming, await handler.apply(transaction, incoming, resolved));
  }

  private async observed(transaction: Transaction, incoming: Incoming, outcome: Outcome): Promise<Outcome> {
    if (outcome.kind !== 'applied') return outcome;
    const { tenant, activity, uri, antecedent } = incoming;
    const result = idOf(outcome.send.find(({ document }) => document.type === 'Accept')?.document.result);
    for (const observer of this.observers)
      await observer.observe(transaction, { tenant, activity, uri, antecedent, result });
    return outcome;
  }

  /** The outcome of an activity that this recipient takes from nobody, or not from this sender. */
  private async screened(incoming: Incoming, { isBlocked, screenedBy }: InboxTask): Promise<Outcome | undefined> {
    const { tenant, recipient, activity } = incoming;
    if (recipient.deletedAt && isPseudonym(recipient))
      return refused('Its recipient was a pseudonym, whose lifetime is over.');
    if (isBlocked) return refused(BLOCKED);
    const denial = screenedBy === null ? undefined : await this.screen.check(tenant, screenedBy, recipient.uri);
    if (denial) return unfetched(denial);
    const isLeaving = ['Undo', 'Delete', 'Leave', 'Revoke'].includes(activity.type);
    return recipient.isFederated || isLeaving || tenant.owns(activity.actor)
      ? undefined
      : turnedAway(incoming, 'Federation is switched off for it.');
  }

  private async itemOf(recipient: LocalActor, { document }: Activity): Promise<ManagedObject | undefined> {
    if (!RESOURCE_TYPES.has(recipient.type)) return undefined;
    const object = objectOf(document.object);
    const uri = [document.object, document.target, document.origin, object?.subject, object?.context]
      .map((value) => itemIdIn(idOf(value)))
      .find((id) => id?.startsWith(`${recipient.uri}/`));
    return uri === undefined ? undefined : this.items.find(recipient, uri);
  }

  private async antecedentOf(
    tenant: Tenant,
    { type, actor, object, objectId }: Activity,
  ): Promise<Activity | undefined> {
    if (!hasAntecedent(type)) return undefined;
    const embedded =
      type === 'Undo' && object?.object && typeOf(object) !== 'Grant'
        ? parseActivity({ actor, ...object }, Infinity)
        : undefined;
    if (embedded?.ok) return embedded.value;
    return objectId === undefined ? undefined : this.activities.find(tenant, objectId);
  }
}

function unauthorisedUndo({ activity, antecedent }: Incoming): Outcome | undefined {
  if (activity.type !== 'Undo') return undefined;
  if (!antecedent) return waiting('The activity that it undoes has not arrived.');
  return antecedent.actor === activity.actor ? undefined : refused('It undoes an activity of another actor.');
}

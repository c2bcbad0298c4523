import { Inject, Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type Activity, idOf, objectOf, parseActivity, recipientsOf, RESOURCE_TYPES, typeOf } from '#activitystreams';
import type { InboxTask } from '#federation';
import {
  ActivityStore,
  actorIdIn,
  BLOCKED,
  FollowerScreen,
  followersOf,
  isPseudonym,
  itemIdIn,
  type LocalActor,
  parseStoredActivity,
} from '#federation';
import type { Transaction } from '#store';
import { Access } from '../../access/grants/access.js';
import { FEED } from '../../resources/actors/feed-actors.js';
import { type Item, Items } from '../../trackers/items/items.js';
import { ITSELF, Registry } from '../routing/router.js';
import {
  applied,
  type InboxHandler,
  type Incoming,
  type Outcome,
  refused,
  rejected,
  unfetched,
  waiting,
} from './inbox-handler.js';

export const INBOX_HANDLERS = Symbol('inbox handlers');

/** What a resource is asked to do, and so must answer even if it cannot. */
const REQUESTS = new Set([
  'Add',
  'Apply',
  'Assign',
  'Edit',
  'Invite',
  'Join',
  'Leave',
  'Move',
  'Offer',
  'Remove',
  'Resolve',
]);

/** An activity with everything fetched that its handler needs. */
export interface Resolution {
  readonly incoming: Incoming;
  /** The one thing that it changes, if its handler promises that. */
  readonly touches?: string | undefined;
  /** Whether it addresses the recipient's followers, from someone who may speak to them. */
  readonly isForFollowers: boolean;
  readonly apply: (transaction: Transaction, recipient: LocalActor) => Promise<Outcome>;
}

/** Picks the handler for an activity and runs its first step. */
@Injectable()
export class InboxRules {
  private readonly registry: Registry<Incoming, InboxHandler<unknown>>;

  constructor(
    @Inject(INBOX_HANDLERS) handlers: InboxHandler<unknown>[],
    private readonly activities: ActivityStore,
    private readonly screen: FollowerScreen,
    private readonly access: Access,
    private readonly items: Items,
  ) {
    this.registry = new Registry(handlers);
  }

  async resolve(tenant: Tenant, recipient: LocalActor, task: InboxTask): Promise<Resolution> {
    const activity = parseStoredActivity(task.body);
    const antecedent = await this.antecedentOf(tenant, activity);
    const item = await this.itemOf(recipient, antecedent ?? activity);
    const incoming = {
      tenant,
      recipient,
      activity,
      antecedent,
      item,
      uri: task.uri,
      rowId: task.activityId,
      receivedAt: task.createdAt,
    };
    const isForFollowers = await this.isForFollowers(incoming);
    const settled = (outcome: Outcome): Resolution => ({
      incoming,
      isForFollowers,
      apply: () => Promise.resolve(outcome),
    });
    if (recipient.deletedAt && isPseudonym(recipient))
      return settled(refused('Its recipient was a pseudonym, whose lifetime is over.'));
    if (task.isBlocked) return settled(refused(BLOCKED));
    const denial =
      task.screenedBy === null ? undefined : await this.screen.check(tenant, task.screenedBy, recipient.uri);
    if (denial) return settled(unfetched(denial));
    // Leaving is always allowed.
    if (
      !recipient.isFederated &&
      !tenant.owns(activity.actor) &&
      !['Undo', 'Delete', 'Leave', 'Revoke'].includes(activity.type)
    )
      return settled(turnedAway(incoming, 'Federation is switched off for it.'));
    // Reopening, unassigning and dismissing undo what others did, and are for a role to allow.
    const isByRole = item !== undefined && ['Resolve', 'Assign', undefined].includes(antecedent?.type);
    if (activity.type === 'Undo' && !isByRole) {
      if (!antecedent) return settled(waiting('The activity that it undoes has not arrived.'));
      // A Grant is the one thing that others may ask to have undone.
      if (antecedent.actor !== activity.actor && antecedent.type !== 'Grant')
        return settled(refused('It undoes an activity of another actor.'));
    }
    const objectType =
      activity.objectId === recipient.uri ? ITSELF : (antecedent?.type ?? typeOf(objectOf(activity.document.object)));
    const handler = this.registry.find(activity.type, objectType, recipient.type, incoming);
    if (!handler) return settled(withoutHandler(incoming));
    const resolved = await handler.resolve?.(incoming, { tenant, reader: recipient });
    return {
      incoming,
      isForFollowers,
      touches: handler.touchesOnlyObject ? activity.objectId : undefined,
      apply: (transaction, locked) =>
        locked.deletedAt
          ? Promise.resolve(turnedAway({ ...incoming, recipient: locked }, 'It has been deleted.'))
          : handler.apply(transaction, { ...incoming, recipient: locked }, resolved),
    };
  }

  private async itemOf(recipient: LocalActor, { document }: Activity): Promise<Item | undefined> {
    if (!RESOURCE_TYPES.has(recipient.type)) return undefined;
    const object = objectOf(document.object);
    const uri = [document.object, document.target, document.origin, object?.subject, object?.context]
      .map((value) => itemIdIn(idOf(value)))
      .find((id) => id?.startsWith(`${recipient.uri}/`));
    return uri === undefined ? undefined : this.items.find(recipient, uri);
  }

  private async isForFollowers({
    tenant,
    recipient,
    activity: { actor, audience, document },
  }: Incoming): Promise<boolean> {
    // A tracker passes on only what it has acted on, and a feed nothing.
    return (
      audience.open.includes(followersOf(recipient)) &&
      !recipient.type.endsWith('Tracker') &&
      recipient.type !== FEED &&
      !(await this.access.check(tenant, recipient, actor, 'report', idOf(document.capability)))
    );
  }

  private async antecedentOf(
    tenant: Tenant,
    { type, actor, object, objectId }: Activity,
  ): Promise<Activity | undefined> {
    if (type !== 'Accept' && type !== 'Reject' && type !== 'Undo') return undefined;
    const embedded =
      type === 'Undo' && object?.object && typeOf(object) !== 'Grant'
        ? parseActivity({ actor, ...object }, Infinity)
        : undefined;
    if (embedded?.ok) return embedded.value;
    return objectId === undefined ? undefined : this.activities.find(tenant, objectId);
  }
}

/** An inbox is also where people read their news, so whatever needs no action is simply listed. */
function withoutHandler(incoming: Incoming): Outcome {
  const { recipient, activity } = incoming;
  const isAsked =
    RESOURCE_TYPES.has(recipient.type) &&
    REQUESTS.has(activity.type) &&
    recipientsOf(activity.audience).includes(recipient.uri) &&
    actorIdIn(idOf(activity.type === 'Offer' ? activity.document.target : undefined) ?? recipient.uri) ===
      recipient.uri;
  if (!isAsked) return applied();
  const hint =
    recipient.type === 'Repository' && typeOf(activity.object) === 'Ticket'
      ? ' Tickets go to its "ticketsTrackedBy" or "sendPatchesTo".'
      : '';
  return rejected(
    incoming,
    `This ${recipient.type} does not take ${itemIdIn(activity.objectId) ? 'such ' : ''}${activity.type} activities.${hint}`,
  );
}

function turnedAway(incoming: Incoming, reason: string): Outcome {
  const { type } = incoming.activity;
  const isAsked = REQUESTS.has(type) || ['Create', 'Delete', 'Follow', 'Like', 'Undo'].includes(type);
  return isAsked ? rejected(incoming, reason) : refused(reason);
}

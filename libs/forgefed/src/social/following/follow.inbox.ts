import { idOf, RESOURCE_TYPES } from '#activitystreams';
import { Followers, ObjectStore } from '#federation';
import {
  accepted,
  applied,
  checkAccess,
  CHECKED_IN_APPLY,
  commandFor,
  DomainEvents,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  type Outcome,
  rejected,
} from '#forgefed/engine';
import type { Transaction } from '#store';

@InboxRoute({ activity: 'Follow', unless: { object: 'item', item: 'Ticket' } })
export class FollowInboxHandler implements InboxHandler {
  readonly requires = CHECKED_IN_APPLY;

  constructor(
    private readonly followers: Followers,
    private readonly objects: ObjectStore,
    private readonly events: DomainEvents,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, activity, uri } = incoming;
    if (activity.objectId !== recipient.uri) {
      const object = await this.objects.find(tenant, activity.objectId, transaction);
      const isAsked = activity.objectId === undefined || (object?.isPublic && object.ownerUri === recipient.uri);
      // Otherwise it is news of a Follow of someone else.
      return isAsked ? rejected(incoming, 'Only an actor can be followed.') : applied();
    }
    const forbidden = await checkAccess(transaction, incoming, { role: 'visit', to: 'follow' });
    if (forbidden) return forbidden;
    const follow = { uri, capability: idOf(activity.document.capability) };
    const approvesAll = recipient.profile.manuallyApprovesFollowers !== true;
    const { isAccepted, isNew } = await this.followers.add(transaction, recipient, activity.actor, follow, approvesAll);
    if (!isAccepted) return applied();
    if (isNew && RESOURCE_TYPES.has(recipient.type))
      await this.events.record(commandFor(transaction, incoming), 'follow.created', {});
    return accepted(incoming);
  }
}

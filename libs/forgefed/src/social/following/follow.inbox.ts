import { Injectable } from '@nestjs/common';
import { idOf, RESOURCE_TYPES } from '#activitystreams';
import { Followers, ObjectStore } from '#federation';
import type { Transaction } from '#store';
import type { Evidence } from '../../access/grants/chain-reader.js';
import { GuardedHandler } from '../../access/policy.js';
import { accepted, applied, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';

@Injectable()
export class FollowInboxHandler extends GuardedHandler {
  readonly route = { activities: ['Follow'] };

  constructor(
    private readonly followers: Followers,
    private readonly objects: ObjectStore,
  ) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { tenant, recipient, activity, uri } = incoming;
    if (activity.objectId !== recipient.uri) {
      const object = await this.objects.find(tenant, activity.objectId ?? '', transaction);
      const isAsked = activity.objectId === undefined || (object?.isPublic && object.ownerUri === recipient.uri);
      // Otherwise it is news of a Follow of someone else.
      return isAsked ? rejected(incoming, 'Only an actor can be followed.') : applied();
    }
    const forbidden = await this.access.forbids(transaction, incoming, 'visit', evidence);
    if (forbidden) return forbidden;
    const follow = { uri, capability: idOf(activity.document.capability) };
    const approvesAll = recipient.profile.manuallyApprovesFollowers !== true;
    const { isAccepted, isNew } = await this.followers.add(transaction, recipient, activity.actor, follow, approvesAll);
    if (!isAccepted) return applied();
    return {
      ...accepted(incoming),
      event: isNew && RESOURCE_TYPES.has(recipient.type) ? { type: 'follow.created' } : undefined,
    };
  }
}

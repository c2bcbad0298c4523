import { Injectable } from '@nestjs/common';
import { Followers, ObjectStore } from '#federation';
import type { Transaction } from '#store';
import { accepted, applied, type InboxHandler, type Incoming, type Outcome, rejected } from '../rules/inbox-handler.js';

@Injectable()
export class FollowInboxHandler implements InboxHandler {
  readonly route = { activities: ['Follow'] };

  constructor(
    private readonly followers: Followers,
    private readonly objects: ObjectStore,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, activity, uri } = incoming;
    if (activity.objectId !== recipient.uri) {
      const object = await this.objects.find(tenant, activity.objectId ?? '', transaction);
      const isAsked = activity.objectId === undefined || (object?.isPublic && object.ownerUri === recipient.uri);
      // Otherwise it is news of a Follow of someone else.
      return isAsked ? rejected(incoming, 'Only an actor can be followed.') : applied();
    }
    const approvesAll = recipient.profile.manuallyApprovesFollowers !== true;
    return (await this.followers.add(transaction, recipient, activity.actor, uri, approvesAll))
      ? accepted(incoming)
      : applied();
  }
}

import { Injectable } from '@nestjs/common';
import { idOf, objectOf } from '#activitystreams';
import { Following } from '#federation';
import type { Transaction } from '#store';
import { applied, type InboxHandler, type Incoming, type Outcome, refused } from '../rules/inbox-handler.js';

@Injectable()
export class FollowAnswerInboxHandler implements InboxHandler {
  readonly route = { activities: ['Accept', 'Reject'], objects: ['Follow'] };

  constructor(private readonly following: Following) {}

  async apply(transaction: Transaction, { recipient, activity, antecedent }: Incoming): Promise<Outcome> {
    // Some peers rebuild the Follow under an id of their own. That is safe to read, as it can only match a request that stands.
    const follow = antecedent?.document ?? objectOf(activity.document.object);
    if (idOf(follow?.actor) !== recipient.uri) return applied();
    const isAccepted = activity.type === 'Accept';
    const object = idOf(follow?.object) ?? '';
    const standing = await this.following.find(recipient, object, transaction);
    if (!isAccepted && antecedent && antecedent.id !== standing?.followUri)
      return refused('It rejects a Follow that no longer stands.');
    const wasAsked = await this.following.answer(transaction, recipient, object, activity.actor, isAccepted);
    return wasAsked ? applied() : refused('No Follow waits for an answer from this actor.');
  }
}

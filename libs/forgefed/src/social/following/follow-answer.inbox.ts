import { idOf, objectOf } from '#activitystreams';
import { Following } from '#federation';
import { applied, type InboxHandler, InboxRoute, type Incoming, NONE, type Outcome, refused } from '#forgefed/engine';
import { Upstreams } from '#forgefed/resources';
import type { Transaction } from '#store';

@InboxRoute(
  { activity: ['Accept', 'Reject'], antecedent: 'Follow' },
  { activity: ['Accept', 'Reject'], antecedent: NONE, objectType: 'Follow' },
)
export class FollowAnswerInboxHandler implements InboxHandler {
  constructor(
    private readonly following: Following,
    private readonly upstreams: Upstreams,
  ) {}

  async apply(transaction: Transaction, { tenant, recipient, activity, antecedent }: Incoming): Promise<Outcome> {
    // Some peers rebuild the Follow under an id of their own. That is safe to read, as it can only match a request that stands.
    const follow = antecedent?.document ?? objectOf(activity.document.object);
    if (idOf(follow?.actor) !== recipient.uri) return applied();
    const isAccepted = activity.type === 'Accept';
    const object = idOf(follow?.object) ?? '';
    const standing = await this.following.find(recipient, object, transaction);
    if (!isAccepted && antecedent && antecedent.id !== standing?.followUri)
      return refused('It rejects a Follow that no longer stands.');
    const wasAsked = await this.following.answer(transaction, recipient, object, activity.actor, isAccepted);
    // A push that came before the Follow took effect was not sent here.
    if (wasAsked && isAccepted && recipient.type !== 'Person')
      await this.upstreams.moved(transaction, tenant, object, recipient);
    return wasAsked ? applied() : refused('No Follow waits for an answer from this actor.');
  }
}

import { Followers } from '#federation';
import { unknownObject } from '#forgefed/access';
import { addressedTo, type OutboxHandler, OutboxRoute, type Plan, type Submission } from '#forgefed/engine';

/** Approves a follower, or turns one away, also one that was accepted before. */
@OutboxRoute({ activity: ['Accept', 'Reject'], objectType: 'Follow' })
export class FollowAnswerOutboxHandler implements OutboxHandler {
  constructor(private readonly followers: Followers) {}

  async plan({ author, document, antecedent }: Submission): Promise<Plan> {
    const follower = antecedent?.objectId === author.uri ? antecedent.actor : undefined;
    const followUri = follower && (await this.followers.followUri(author, follower));
    if (!follower || !followUri) throw unknownObject('"object" must be a Follow of you that still stands.');
    return {
      document: addressedTo({ ...document, object: followUri }, [follower]),
      apply: (transaction) =>
        document.type === 'Accept'
          ? this.followers.accept(transaction, author, follower)
          : this.followers.remove(transaction, author, follower),
    };
  }
}

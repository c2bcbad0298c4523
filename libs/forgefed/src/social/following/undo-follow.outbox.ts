import { actorIdIn, itemIdIn } from '#activitystreams';
import { Following } from '#federation';
import { unknownObject } from '#forgefed/access';
import {
  addressedTo,
  type OutboxHandler,
  OutboxRoute,
  ownAntecedent,
  type Plan,
  requiredId,
  type Submission,
} from '#forgefed/engine';

@OutboxRoute({ activity: 'Undo', objectType: 'Follow' })
export class UndoFollowOutboxHandler implements OutboxHandler {
  constructor(private readonly following: Following) {}

  async plan(submission: Submission): Promise<Plan> {
    const { author, document } = submission;
    const object = requiredId(ownAntecedent(submission).document, 'object');
    // Taking part in a ticket subscribes to it without a Follow.
    const standing =
      (await this.following.find(author, object)) ??
      (itemIdIn(object) === object ? { followUri: undefined, managerUri: actorIdIn(object) } : undefined);
    if (!standing) throw unknownObject(`You do not follow ${object}.`);
    // Embedded, because Mastodon and others look at the type and object rather than the id.
    const follow = { id: standing.followUri, type: 'Follow', actor: author.uri, object };
    return {
      document: addressedTo({ ...document, object: follow }, [standing.managerUri]),
      apply: (transaction) => this.following.remove(transaction, author, object),
    };
  }
}

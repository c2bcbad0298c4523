import { Injectable } from '@nestjs/common';
import { Followers } from '#federation';
import { unknownObject } from '../../access/lookup/managers.js';
import { addressedTo, type OutboxHandler, type Plan, type Submission } from '../../engine/outbox/outbox-handler.js';

/** Approves a follower, or turns one away, also one that was accepted before. */
@Injectable()
export class FollowAnswerOutboxHandler implements OutboxHandler {
  readonly route = { activities: ['Accept', 'Reject'], objects: ['Follow'] };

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

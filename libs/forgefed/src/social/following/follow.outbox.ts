import { Following } from '#federation';
import { Managers, unknownObject } from '#forgefed/access';
import {
  addressedTo,
  invalidActivity,
  type OutboxHandler,
  OutboxRoute,
  type Plan,
  requiredId,
  type Submission,
} from '#forgefed/engine';

@OutboxRoute({ activity: 'Follow' })
export class FollowOutboxHandler implements OutboxHandler {
  constructor(
    private readonly managers: Managers,
    private readonly following: Following,
  ) {}

  async plan({ author, id, document, fetchContext }: Submission): Promise<Plan> {
    const given = requiredId(document, 'object');
    const found = await this.managers.find(fetchContext, given);
    if (!found.ok && found.isFinal) throw unknownObject(found.reason);
    // If its server is away, the object is taken for an actor, and delivery keeps trying.
    const { object, manager } = found.ok ? found : { object: given, manager: given };
    if (manager === author.uri) throw invalidActivity('You cannot follow yourself.');
    return {
      document: addressedTo({ ...document, object }, [manager]),
      resource: manager,
      apply: (transaction) => this.following.request(transaction, author, object, manager, id),
    };
  }
}

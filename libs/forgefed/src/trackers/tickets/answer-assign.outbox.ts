import { Managers, unknownObject } from '#forgefed/access';
import { addressedTo, type OutboxHandler, OutboxRoute, type Plan, requiredId, type Submission } from '#forgefed/engine';

/** An assignee answers to the tracker. Whoever answers for a team answers to the team. */
@OutboxRoute({ activity: ['Accept', 'Reject'], objectType: 'Assign' })
export class AnswerAssignOutboxHandler implements OutboxHandler {
  constructor(private readonly managers: Managers) {}

  async plan({ author, document, antecedent, fetchContext }: Submission): Promise<Plan> {
    if (antecedent?.id === undefined)
      throw unknownObject('"object" must be the id of an Assign that you have been sent.');
    const subject = requiredId(antecedent.document, antecedent.objectId === author.uri ? 'target' : 'object');
    const { manager } = await this.managers.require(fetchContext, subject);
    return { document: addressedTo({ ...document, object: antecedent.id }, [manager]), resource: manager };
  }
}

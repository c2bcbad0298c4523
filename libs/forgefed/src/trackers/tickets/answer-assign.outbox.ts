import { Injectable } from '@nestjs/common';
import { Managers, unknownObject } from '../../access/lookup/managers.js';
import {
  addressedTo,
  type OutboxHandler,
  type Plan,
  requiredId,
  type Submission,
} from '../../engine/outbox/outbox-handler.js';

/** An assignee answers to the tracker. Whoever answers for a team answers to the team. */
@Injectable()
export class AnswerAssignOutboxHandler implements OutboxHandler {
  readonly route = { activities: ['Accept', 'Reject'], objects: ['Assign'] };

  constructor(private readonly managers: Managers) {}

  async plan({ author, document, antecedent, fetchContext }: Submission): Promise<Plan> {
    if (antecedent?.id === undefined)
      throw unknownObject('"object" must be the id of an Assign that you have been sent.');
    const subject = requiredId(antecedent.document, antecedent.objectId === author.uri ? 'target' : 'object');
    const { manager } = await this.managers.require(fetchContext, subject);
    return { document: addressedTo({ ...document, object: antecedent.id }, [manager]), resource: manager };
  }
}

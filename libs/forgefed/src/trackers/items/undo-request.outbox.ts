import { Injectable } from '@nestjs/common';
import { idOf, objectOf, typeOf } from '#activitystreams';
import { itemIdIn } from '#federation';
import { Managers } from '../../access/lookup/managers.js';
import {
  addressedTo,
  type OutboxHandler,
  type Plan,
  requiredId,
  type Submission,
} from '../../engine/outbox/outbox-handler.js';

/** Reopening, unassigning and dismissing. Each may undo what someone else did, so the manager decides. */
@Injectable()
export class UndoItemRequestOutboxHandler implements OutboxHandler {
  readonly route = {
    activities: ['Undo'],
    when: ({ antecedent, document }: Submission): boolean =>
      antecedent
        ? ['Resolve', 'Assign'].includes(antecedent.type)
        : itemIdIn(idOf(document.object)) !== undefined || typeOf(objectOf(document.object)) === 'Approval',
  };

  constructor(private readonly managers: Managers) {}

  async plan({ document, antecedent, fetchContext }: Submission): Promise<Plan> {
    const undone = antecedent?.document ?? document;
    const object = requiredId(undone, 'object');
    const target = antecedent?.type === 'Assign' ? requiredId(undone, 'target') : undefined;
    const { manager } = await this.managers.require(fetchContext, target ?? object);
    return {
      document: addressedTo({ ...document, object: antecedent ? { type: antecedent.type, object, target } : object }, [
        manager,
      ]),
      resource: manager,
    };
  }
}

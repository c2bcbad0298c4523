import { Managers } from '#forgefed/access';
import {
  addressedTo,
  type OutboxHandler,
  OutboxRoute,
  type Plan,
  requiredId,
  type Submission,
  UNTYPED,
} from '#forgefed/engine';
import { RESOLVABLE } from './item-documents.js';

/** Reopening, unassigning and dismissing. Each may undo what someone else did, so the manager decides. */
@OutboxRoute(
  { activity: 'Undo', objectType: ['Resolve', 'Assign', 'Approval'] },
  { activity: 'Undo', object: 'item', objectType: [UNTYPED, ...RESOLVABLE] },
)
export class UndoItemRequestOutboxHandler implements OutboxHandler {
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

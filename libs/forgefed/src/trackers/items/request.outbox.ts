import { Managers } from '#forgefed/access';
import { addressedTo, type OutboxHandler, OutboxRoute, type Plan, requiredId, type Submission } from '#forgefed/engine';

/** Addresses a request about a ticket or the like to whoever manages it, and to whoever else it concerns. */
@OutboxRoute({ activity: ['Resolve', 'Assign', 'Apply', 'Move'] })
export class ItemRequestOutboxHandler implements OutboxHandler {
  constructor(private readonly managers: Managers) {}

  async plan({ author, document, fetchContext }: Submission): Promise<Plan> {
    const isAssign = document.type === 'Assign';
    const object = requiredId(document, 'object');
    const { manager } = await this.managers.require(fetchContext, isAssign ? requiredId(document, 'target') : object);
    const assignee =
      isAssign && object !== author.uri ? [(await this.managers.require(fetchContext, object)).manager] : [];
    return { document: addressedTo({ ...document, object }, [manager, ...assignee]), resource: manager };
  }
}

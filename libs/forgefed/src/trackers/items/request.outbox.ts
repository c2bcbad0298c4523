import { Injectable } from '@nestjs/common';
import { Managers } from '../../access/lookup/managers.js';
import {
  addressedTo,
  type OutboxHandler,
  type Plan,
  requiredId,
  type Submission,
} from '../../engine/outbox/outbox-handler.js';

/** Addresses a request about a ticket or the like to whoever manages it, and to whoever else it concerns. */
@Injectable()
export class ItemRequestOutboxHandler implements OutboxHandler {
  readonly route = { activities: ['Resolve', 'Assign', 'Apply', 'Move'] };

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

import { Injectable } from '@nestjs/common';
import { objectOf } from '#activitystreams';
import { Managers } from '#forgefed/access';
import { addressedTo, invalidActivity, type Plan, requiredId, type Submission } from '#forgefed/engine';

/** Plans a client's request to change or delete something that another actor manages. */
@Injectable()
export class EditRequests {
  constructor(private readonly managers: Managers) {}

  async plan({ author, document, fetchContext }: Submission): Promise<Plan> {
    const { manager, object } = await this.managers.require(fetchContext, requiredId(document, 'object'));
    if (manager === author.uri)
      throw invalidActivity(
        document.type === 'Edit'
          ? 'Send an Update to change what is your own.'
          : 'A person cannot be deleted this way.',
      );
    const changes = objectOf(document.object);
    if (document.type === 'Delete')
      return {
        document: addressedTo({ ...document, object, ...(object !== manager && { origin: manager }) }, [manager]),
        resource: manager,
      };
    if (!changes) throw invalidActivity('"object" must be an object with an "id" and the properties to change.');
    // Always an Edit: peers would take an Update with a local id in it for that object's new state.
    return {
      document: addressedTo({ ...document, type: 'Edit', object: { ...changes, id: object }, context: manager }, [
        manager,
      ]),
      resource: manager,
    };
  }
}

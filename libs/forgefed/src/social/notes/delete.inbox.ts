import { sameOrigin } from '#activitystreams';
import { ObjectStore } from '#federation';
import { HOSTED_RESOURCES, TRACKERS } from '#forgefed/access';
import {
  applied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  MAGNET,
  NONE,
  type Outcome,
  refused,
} from '#forgefed/engine';
import type { Transaction } from '#store';

/** Of a Note or the like. Actors, branches and sealed objects have their own handlers, and so has all that a tracker hears of. */
@InboxRoute({
  activity: 'Delete',
  object: ['recipient', 'own', 'other', NONE],
  unless: [
    { objectType: ['Branch', MAGNET] },
    { object: 'recipient', recipient: HOSTED_RESOURCES },
    { object: 'other', recipient: TRACKERS },
  ],
})
export class DeleteInboxHandler implements InboxHandler {
  constructor(private readonly objects: ObjectStore) {}

  async apply(transaction: Transaction, { tenant, activity: { actor, objectId } }: Incoming): Promise<Outcome> {
    if (objectId === undefined || !sameOrigin(objectId, actor))
      return refused('Its object is not on the origin of its actor.');
    return tenant.owns(actor) || (await this.objects.bury(transaction, tenant, objectId, actor))
      ? applied()
      : refused('Its object belongs to another actor.');
  }
}

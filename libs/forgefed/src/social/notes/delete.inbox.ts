import { Injectable } from '@nestjs/common';
import { sameOrigin } from '#activitystreams';
import { ObjectStore } from '#federation';
import type { Transaction } from '#store';
import { applied, type InboxHandler, type Incoming, type Outcome, refused } from '../../engine/inbox/inbox-handler.js';
import { ActorChanges } from '../../upkeep/departures.js';

@Injectable()
export class DeleteInboxHandler implements InboxHandler {
  readonly route = { activities: ['Delete'] };

  constructor(
    private readonly objects: ObjectStore,
    private readonly actorChanges: ActorChanges,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, activity } = incoming;
    const { actor, objectId, object } = activity;
    if (objectId === undefined || !sameOrigin(objectId, actor))
      return refused('Its object is not on the origin of its actor.');
    if (objectId === actor) return this.actorChanges.delete(transaction, incoming);
    // A branch can come back under the same id, so it leaves no tombstone.
    if (tenant.owns(actor) || object?.type === 'Branch') return applied();
    return (await this.objects.bury(transaction, tenant, objectId, actor))
      ? applied()
      : refused('Its object belongs to another actor.');
  }
}

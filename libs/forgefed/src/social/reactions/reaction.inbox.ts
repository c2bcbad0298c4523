import { Injectable } from '@nestjs/common';
import { RESOURCE_TYPES } from '#activitystreams';
import { ObjectStore } from '#federation';
import type { Transaction } from '#store';
import type { Evidence } from '../../access/grants/chain-reader.js';
import { GuardedHandler } from '../../access/policy.js';
import { accepted, applied, type Incoming, type Outcome, refused } from '../../engine/inbox/inbox-handler.js';
import { REACTIONS, Reactions } from './reactions.js';

@Injectable()
export class ReactionInboxHandler extends GuardedHandler {
  readonly route = { activities: REACTIONS };

  constructor(
    private readonly objects: ObjectStore,
    private readonly reactions: Reactions,
  ) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { tenant, recipient, activity, rowId } = incoming;
    const { type, actor, objectId } = activity;
    if (objectId === undefined) return refused('It has no object.');
    if (type === 'Like' && objectId === recipient.uri && RESOURCE_TYPES.has(recipient.type)) {
      const forbidden = await this.access.forbids(transaction, incoming, 'visit', evidence);
      if (forbidden) return forbidden;
      const isNew = await this.reactions.add(transaction, tenant, activity, rowId);
      return { ...accepted(incoming), event: isNew ? { type: 'star.created' } : undefined };
    }
    const object = tenant.owns(objectId) ? await this.objects.find(tenant, objectId, transaction) : undefined;
    if (object?.ownerUri !== recipient.uri) return applied();
    if (object.isDeleted || !(await this.objects.findReadable(tenant, objectId, actor, transaction))) {
      return refused('Its object is deleted, or its actor may not read it.');
    }
    await this.reactions.add(transaction, tenant, activity, rowId);
    return applied();
  }
}

import { RESOURCE_TYPES } from '#activitystreams';
import { ObjectStore } from '#federation';
import {
  accepted,
  applied,
  checkAccess,
  CHECKED_IN_APPLY,
  commandFor,
  DomainEvents,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  MAGNET,
  type Outcome,
  refused,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { Reactions } from './reactions.js';

@InboxRoute(
  { activity: 'Like', unless: { object: 'item', item: 'Ticket' } },
  {
    activity: 'Announce',
    unless: [{ objectType: MAGNET }, { recipient: 'PatchTracker', objectType: 'Review', item: 'Ticket' }],
  },
)
export class ReactionInboxHandler implements InboxHandler {
  readonly requires = CHECKED_IN_APPLY;

  constructor(
    private readonly objects: ObjectStore,
    private readonly reactions: Reactions,
    private readonly events: DomainEvents,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, activity, rowId } = incoming;
    const { type, actor, objectId } = activity;
    if (objectId === undefined) return refused('It has no object.');
    if (type === 'Like' && objectId === recipient.uri && RESOURCE_TYPES.has(recipient.type)) {
      const forbidden = await checkAccess(transaction, incoming, { role: 'visit', to: 'follow' });
      if (forbidden) return forbidden;
      if (await this.reactions.add(transaction, tenant, activity, rowId))
        await this.events.record(commandFor(transaction, incoming), 'star.created', {});
      return accepted(incoming);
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

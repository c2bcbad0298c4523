import { idOf, sameOrigin } from '#activitystreams';
import { applied, type InboxHandler, InboxRoute, type Incoming, NONE, type Outcome, refused } from '#forgefed/engine';
import type { Transaction } from '#store';
import { Upstreams } from '../repositories/upstreams.js';

/** A mirror or a tracker hears that a repository which it follows has moved. The fetch decides what changed, not the Push. */
@InboxRoute(
  { activity: 'Push', recipient: ['Repository', 'PatchTracker'] },
  { activity: 'Delete', object: ['other', NONE], objectType: 'Branch' },
)
export class PushInboxHandler implements InboxHandler {
  constructor(private readonly upstreams: Upstreams) {}

  async apply(
    transaction: Transaction,
    { tenant, recipient, activity: { type, actor, objectId = actor, document } }: Incoming,
  ): Promise<Outcome> {
    // A branch can come back under the same id, so its Delete leaves no tombstone.
    if (type === 'Delete' && !sameOrigin(objectId, actor))
      return refused('Its object is not on the origin of its actor.');
    if (recipient.type === 'Person') return applied();
    // An older form has the pusher as its actor. It is only a hint, so it need not be the repository's word.
    const repository = idOf(document.context) ?? actor;
    await this.upstreams.moved(transaction, tenant, sameOrigin(repository, actor) ? repository : actor, recipient);
    return applied();
  }
}

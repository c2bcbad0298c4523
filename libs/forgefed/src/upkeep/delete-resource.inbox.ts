import { principalOf } from '#activitystreams';
import { ADMINISTRATION, HOSTED_RESOURCES } from '#forgefed/access';
import { accepted, type InboxHandler, InboxRoute, type Incoming, type Outcome, rejected } from '#forgefed/engine';
import type { Transaction } from '#store';
import { ResourceRemoval } from './resource-removal.js';

@InboxRoute({ activity: 'Delete', recipient: HOSTED_RESOURCES, object: 'recipient' })
export class DeleteResourceInboxHandler implements InboxHandler {
  readonly requires = ADMINISTRATION;

  constructor(private readonly removal: ResourceRemoval) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity } = incoming;

    if (principalOf(recipient.uri))
      return rejected(
        incoming,
        'It came with its repository, and goes with it. An Edit of that can stop it being named.',
      );
    const { deleted, send } = await this.removal.remove(transaction, incoming, activity.actor);
    return { ...accepted(incoming, {}, ...send), recipient: deleted };
  }
}

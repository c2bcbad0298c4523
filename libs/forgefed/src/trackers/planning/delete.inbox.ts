import { accepted, type InboxHandler, InboxRoute, type Incoming, type Outcome, rejected } from '#forgefed/engine';
import type { Transaction } from '#store';
import { PLANNING_TYPES } from '../items/item-forms.js';
import { managing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { deletionOf } from '../items/news.js';

/** The linked trackers follow, so the Delete that this publishes takes the thing off their tickets. */
@InboxRoute({
  activity: ['Delete', 'Remove'],
  recipient: ['Roadmap', 'Workflow'],
  object: 'item',
  item: PLANNING_TYPES,
})
export class DeletePlanningInboxHandler implements InboxHandler {
  readonly requires = managing;

  constructor(private readonly items: Items) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient } = incoming;
    const item = await this.items.live(transaction, incoming.item?.uri, ...PLANNING_TYPES);
    const fields = item.type === 'Enum' ? await this.items.of(transaction, recipient, 'Field') : [];
    const user = fields.find(({ properties }) => properties.instrument === item.uri);
    if (user) return rejected(incoming, `The field "${user.properties.name}" uses that Enum.`);
    await this.items.remove(transaction, item);
    return accepted(incoming, {}, deletionOf(recipient, item));
  }
}

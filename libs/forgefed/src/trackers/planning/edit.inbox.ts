import { EDITS, objectOf } from '#activitystreams';
import { type InboxHandler, InboxRoute, type Incoming, type Outcome, rejected } from '#forgefed/engine';
import type { Transaction } from '#store';
import { parseChanges } from '../items/forms.js';
import { itemDocument } from '../items/item-documents.js';
import { PLANNING_FORMS, PLANNING_TYPES } from '../items/item-forms.js';
import { managing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';

@InboxRoute({ activity: EDITS, recipient: ['Roadmap', 'Workflow'], object: 'item', item: PLANNING_TYPES })
export class EditPlanningInboxHandler implements InboxHandler {
  readonly requires = managing;

  constructor(
    private readonly items: Items,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const item = await this.items.live(transaction, incoming.item?.uri, ...PLANNING_TYPES);
    const edit = objectOf(incoming.activity.document.object) ?? {};
    const changes = parseChanges(PLANNING_FORMS[item.type], itemDocument(incoming.recipient, item), edit);
    if (!changes.ok) return rejected(incoming, changes.reason);
    await this.items.update(transaction, item, changes.value);
    return this.news.accepted(transaction, incoming, item);
  }
}

import { Injectable } from '@nestjs/common';
import { objectOf } from '#activitystreams';
import type { Transaction } from '#store';
import { type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { parseChanges } from '../items/forms.js';
import { itemDocument } from '../items/item-documents.js';
import { EDITS, ItemHandler, onItem, roleToManage } from '../items/item-handler.js';
import type { Item } from '../items/items.js';
import { acceptedOpenly } from '../items/news.js';
import { PLANNING_FORMS, PLANNING_TYPES, type PlanningType } from './forms.js';

@Injectable()
export class EditPlanningInboxHandler extends ItemHandler {
  readonly route = { activities: EDITS, when: onItem(...PLANNING_TYPES) };

  protected roleFor = roleToManage;

  protected async change(transaction: Transaction, incoming: Incoming, item: Item): Promise<Outcome> {
    const edit = objectOf(incoming.activity.document.object) ?? {};
    const changes = parseChanges(
      PLANNING_FORMS[item.type as PlanningType],
      itemDocument(incoming.recipient, item),
      edit,
    );
    if (!changes.ok) return rejected(incoming, changes.reason);
    await this.items.update(transaction, item, changes.value);
    return acceptedOpenly(incoming, item);
  }
}

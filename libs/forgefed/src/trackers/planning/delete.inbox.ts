import { Injectable } from '@nestjs/common';
import { textOf } from '#activitystreams';
import type { Transaction } from '#store';
import { accepted, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { ItemHandler, onItem, roleToManage } from '../items/item-handler.js';
import { type Item, under } from '../items/items.js';
import { deletionOf } from '../items/news.js';
import { PLANNING_TYPES } from './forms.js';

/** The linked trackers follow, so the Delete that this publishes takes the thing off their tickets. */
@Injectable()
export class DeletePlanningInboxHandler extends ItemHandler {
  readonly route = { activities: ['Delete', 'Remove'], when: onItem(...PLANNING_TYPES) };

  protected roleFor = roleToManage;

  protected async change(transaction: Transaction, incoming: Incoming, item: Item): Promise<Outcome> {
    const { recipient } = incoming;
    const fields = item.type === 'Enum' ? await this.items.where(transaction, under(recipient, 'Field')) : [];
    const user = fields.find(({ properties }) => properties.instrument === item.uri);
    if (user) return rejected(incoming, `The field "${textOf(user.properties.name) ?? ''}" uses that Enum.`);
    await this.items.remove(transaction, item);
    return accepted(incoming, {}, deletionOf(recipient, item));
  }
}

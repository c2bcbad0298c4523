import { Injectable } from '@nestjs/common';
import { idOf } from '#activitystreams';
import type { Transaction } from '#store';
import { type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { ItemHandler, onItem, roleToManage } from '../items/item-handler.js';
import { type Item, under } from '../items/items.js';
import { acceptedOpenly } from '../items/news.js';

/** Reorders a workflow's fields, or an ordered enum's values. Positions count from 1. */
@Injectable()
export class MoveInboxHandler extends ItemHandler {
  readonly route = { activities: ['Move'], when: onItem('Field', 'EnumValue', 'Enum') };

  protected roleFor = roleToManage;

  protected async change(transaction: Transaction, incoming: Incoming, item: Item): Promise<Outcome> {
    const { originPosition, targetPositionAfter: after, target } = incoming.activity.document;
    const owner = item.type === 'Field' ? undefined : await this.items.get(item.topicUri, transaction);
    if (owner && owner.properties.enumIsOrdered !== true) return rejected(incoming, 'That Enum is not ordered.');
    const all = await this.items.where(
      transaction,
      owner ? under(owner, 'EnumValue') : under(incoming.recipient, 'Field'),
    );

    // The specification names the Enum and a position. Naming the value itself works too.
    const moved = item.type === 'Enum' ? all[Number(originPosition) - 1] : all.find(({ id }) => id === item.id);
    if (!moved) return rejected(incoming, `"originPosition" must be from 1 to ${all.length}.`);
    if (typeof after !== 'number' || !Number.isInteger(after) || after < 0 || after > all.length)
      return rejected(incoming, `"targetPositionAfter" must be from 0 to ${all.length}.`);
    const position = all.indexOf(moved) + 1;
    if ((originPosition ?? position) !== position || (idOf(target) ?? all[after - 1]?.uri) !== all[after - 1]?.uri)
      return rejected(incoming, 'The order has changed since you read it.');

    const others = (items: Item[]): Item[] => items.filter((each) => each !== moved);
    await this.items.arrange(transaction, [...others(all.slice(0, after)), moved, ...others(all.slice(after))]);
    return acceptedOpenly(incoming, item);
  }
}

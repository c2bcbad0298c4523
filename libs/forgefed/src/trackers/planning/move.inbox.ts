import { idOf } from '#activitystreams';
import { type InboxHandler, InboxRoute, type Incoming, type Outcome, rejected } from '#forgefed/engine';
import type { Transaction } from '#store';
import type { ItemRecord } from '../items/item.js';
import { managing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';

/** Reorders a workflow's fields, or an ordered enum's values. Positions count from 1. */
@InboxRoute({ activity: 'Move', object: 'item', item: ['Field', 'EnumValue', 'Enum'] })
export class MoveInboxHandler implements InboxHandler {
  readonly requires = managing;

  constructor(
    private readonly items: Items,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const item = await this.items.live(transaction, incoming.item?.uri, 'Field', 'EnumValue', 'Enum');
    const { originPosition, targetPositionAfter: after, target } = incoming.activity.document;
    const owner = item.type === 'Field' ? undefined : await this.items.live(transaction, item.topicUri, 'Enum');
    if (owner && !owner.properties.enumIsOrdered) return rejected(incoming, 'That Enum is not ordered.');
    const all: ItemRecord[] = await this.items.of(
      transaction,
      owner ?? incoming.recipient,
      owner ? 'EnumValue' : 'Field',
    );

    // The specification names the Enum and a position. Naming the value itself works too.
    const moved = item.type === 'Enum' ? all[Number(originPosition) - 1] : all.find(({ id }) => id === item.id);
    if (!moved) return rejected(incoming, `"originPosition" must be from 1 to ${all.length}.`);
    if (typeof after !== 'number' || !Number.isInteger(after) || after < 0 || after > all.length)
      return rejected(incoming, `"targetPositionAfter" must be from 0 to ${all.length}.`);
    const position = all.indexOf(moved) + 1;
    if ((originPosition ?? position) !== position || (idOf(target) ?? all[after - 1]?.uri) !== all[after - 1]?.uri)
      return rejected(incoming, 'The order has changed since you read it.');

    const others = (items: ItemRecord[]): ItemRecord[] => items.filter((each) => each !== moved);
    await this.items.arrange(transaction, [...others(all.slice(0, after)), moved, ...others(all.slice(after))]);
    return this.news.accepted(transaction, incoming, item);
  }
}

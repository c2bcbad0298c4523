import { TRACKERS } from '#forgefed/access';
import { type InboxHandler, InboxRoute, type Incoming, NONE, type Outcome } from '#forgefed/engine';
import type { Transaction } from '#store';
import { RESOLVABLE } from '../items/item-documents.js';
import { managing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { Resolutions } from './resolutions.js';

/** Closes a ticket, a review thread or a milestone, and opens it again on an Undo. */
@InboxRoute(
  { activity: 'Resolve', object: 'item', item: RESOLVABLE },
  // The specification lets the Undo of a thread's Resolve name the thread.
  {
    activity: 'Undo',
    recipient: [...TRACKERS, 'Roadmap'],
    antecedent: ['Resolve', NONE],
    object: 'item',
    item: RESOLVABLE,
  },
)
export class ResolveInboxHandler implements InboxHandler {
  readonly requires = managing;
  readonly undoesOthers = true;

  constructor(
    private readonly items: Items,
    private readonly resolutions: Resolutions,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const item = await this.items.live(transaction, incoming.item?.uri, ...RESOLVABLE);
    return this.resolutions.set(transaction, incoming, item, incoming.activity.type === 'Resolve' ? 'closed' : 'open');
  }
}

import { Injectable } from '@nestjs/common';
import type { Transaction } from '#store';
import type { Incoming, Outcome } from '../../engine/inbox/inbox-handler.js';
import { RESOLVABLE } from './item-documents.js';
import { ItemHandler, onItem, roleToManage } from './item-handler.js';
import type { Item } from './items.js';
import { Resolutions } from './resolutions.js';

/** Closes a ticket, a review thread or a milestone, and opens it again on an Undo. */
@Injectable()
export class ResolveInboxHandler extends ItemHandler {
  readonly route = {
    activities: ['Resolve', 'Undo'],
    when: (incoming: Incoming): boolean => {
      // The specification lets the Undo of a thread's Resolve name the thread.
      return onItem(...RESOLVABLE)(incoming) && (incoming.antecedent?.type ?? 'Resolve') === 'Resolve';
    },
  };

  constructor(private readonly resolutions: Resolutions) {
    super();
  }

  protected roleFor = roleToManage;

  protected change(transaction: Transaction, incoming: Incoming, item: Item): Promise<Outcome> {
    return this.resolutions.set(transaction, incoming, item, incoming.activity.type === 'Resolve' ? 'closed' : 'open');
  }
}

import { Injectable } from '@nestjs/common';
import { Followers } from '#federation';
import type { Transaction } from '#store';
import { accepted, applied, type InboxHandler, type Incoming, type Outcome } from '../../engine/inbox/inbox-handler.js';

@Injectable()
export class UndoFollowInboxHandler implements InboxHandler {
  readonly route = { activities: ['Undo'], objects: ['Follow'] };

  constructor(private readonly followers: Followers) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity, antecedent } = incoming;
    if (antecedent?.objectId !== recipient.uri) return applied();
    await this.followers.remove(transaction, recipient, activity.actor);
    return accepted(incoming);
  }
}

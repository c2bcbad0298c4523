import { Injectable } from '@nestjs/common';
import { Followers } from '#federation';
import { InboxTasks } from '#federation';
import type { Transaction } from '#store';
import { applied, type InboxHandler, type Incoming, type Outcome } from '../../engine/inbox/inbox-handler.js';

/** An Undo that names nobody, and overtook what it undoes, waits with the instance actor. It then follows that activity. */
@Injectable()
export class LateUndoInboxHandler implements InboxHandler {
  readonly route = { activities: ['Undo'], recipients: ['Application'] };

  constructor(
    private readonly tasks: InboxTasks,
    private readonly followers: Followers,
  ) {}

  async apply(transaction: Transaction, { recipient, activity, antecedent, rowId }: Incoming): Promise<Outcome> {
    if (antecedent?.type === 'Follow' && antecedent.objectId === recipient.uri)
      await this.followers.remove(transaction, recipient, activity.actor);
    await this.tasks.sendAfter(transaction, recipient, rowId, antecedent?.id);
    return applied();
  }
}

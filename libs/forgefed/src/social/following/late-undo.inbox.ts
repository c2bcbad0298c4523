import { Followers, InboxTasks } from '#federation';
import { applied, type InboxHandler, InboxRoute, type Incoming, type Outcome } from '#forgefed/engine';
import type { Transaction } from '#store';

/** An Undo that names nobody, and overtook what it undoes, waits with the instance actor. It then follows that activity. */
@InboxRoute({ activity: 'Undo', recipient: 'Application' })
export class LateUndoInboxHandler implements InboxHandler {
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

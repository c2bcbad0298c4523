import {
  accepted,
  applied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  type Outcome,
  rejected,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { HOSTED_RESOURCES } from '../tie-kinds.js';
import { TieChanges } from '../ties/tie-changes.js';
import { Ties } from '../ties/ties.js';

/** Whoever made a request can take it back while it is still open. */
@InboxRoute({ activity: 'Undo', antecedent: ['Invite', 'Join', 'Add'], recipient: HOSTED_RESOURCES })
export class UndoRequestInboxHandler implements InboxHandler {
  constructor(
    private readonly ties: Ties,
    private readonly changes: TieChanges,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const tie = await this.ties.byRequest(transaction, recipient, activity.objectId);
    if (tie?.requesterUri !== activity.actor || tie.state === 'ended') return applied();
    if (tie.state === 'active')
      return rejected(incoming, 'That request has taken effect. Send a Remove or a Leave instead.');
    return accepted(incoming, {}, ...(await this.changes.withdraw(transaction, incoming, [tie], 'It was taken back.')));
  }
}

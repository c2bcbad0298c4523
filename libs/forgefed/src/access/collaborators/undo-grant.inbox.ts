import { idsOf } from '#activitystreams';
import {
  accepted,
  applied,
  checkAccess,
  CHECKED_IN_APPLY,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  type Outcome,
  rejected,
} from '#forgefed/engine';
import { sql, type Transaction } from '#store';
import { Grants } from '../grants/grants.js';
import { ADMINISTRATION } from '../roles.js';
import { HOSTED_RESOURCES } from '../tie-kinds.js';
import { LAST_ADMIN, TieChanges } from '../ties/tie-changes.js';
import { Ties } from '../ties/ties.js';

/** A collaborator without a Grant would be none, so undoing it ends the collaboration. An admin or its holder may ask. */
@InboxRoute({ activity: 'Undo', antecedent: 'Grant', recipient: HOSTED_RESOURCES })
export class UndoGrantInboxHandler implements InboxHandler {
  readonly requires = CHECKED_IN_APPLY;
  readonly undoesOthers = true;

  constructor(
    private readonly grants: Grants,
    private readonly ties: Ties,
    private readonly changes: TieChanges,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity, antecedent } = incoming;
    if (antecedent?.actor !== recipient.uri) return applied();
    const uris = [...new Set(idsOf(activity.document.object))];
    const grants = await this.grants.live(transaction, recipient, sql`uri = ANY(${uris}) AND parent_uri IS NULL`);
    const isOwn = grants.length > 0 && grants.every(({ holderUri }) => holderUri === activity.actor);
    const forbidden = !isOwn && (await checkAccess(transaction, incoming, ADMINISTRATION));
    if (forbidden) return forbidden;

    const ties = await this.ties.where(
      transaction,
      recipient,
      sql`id = ANY(${grants.map(({ tieId }) => tieId)}) AND kind = 'collaborator'`,
    );
    if (grants.length < uris.length || !grants.every(({ tieId }) => ties.some(({ id }) => id === tieId))) {
      return rejected(
        incoming,
        "Only a collaborator's own Grant that still stands can be undone. For a link, send a Remove.",
      );
    }
    const admins = await this.ties.admins(transaction, recipient);
    if (admins.length > 0 && admins.every((admin) => ties.some(({ otherUri }) => otherUri === admin)))
      return rejected(incoming, LAST_ADMIN);
    const holders = ties.map(({ otherUri }) => otherUri);
    const standing = await this.ties.where(
      transaction,
      recipient,
      sql`other_uri = ANY(${holders}) AND kind = 'collaborator' AND state <> 'ended'`,
    );
    return accepted(
      incoming,
      {},
      ...(await this.changes.withdraw(transaction, incoming, standing, 'The collaboration has ended.')),
    );
  }
}

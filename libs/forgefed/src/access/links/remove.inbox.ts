import { idOf } from '#activitystreams';
import {
  applied,
  checkAccess,
  CHECKED_IN_APPLY,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  NONE,
  type Outcome,
  rejected,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { ADMINISTRATION } from '../roles.js';
import { endNamedBy, HOSTED_RESOURCES } from '../tie-kinds.js';
import { LAST_ADMIN, TieChanges } from '../ties/tie-changes.js';
import { Ties } from '../ties/ties.js';
import { withoutCollection } from '../ties/without-collection.js';

/** Ends a collaboration or a link, or withdraws the request for one. One side's word is enough. */
@InboxRoute(
  { activity: 'Leave', recipient: HOSTED_RESOURCES },
  { activity: 'Remove', recipient: HOSTED_RESOURCES, item: NONE, unless: { objectType: 'TicketDependency' } },
)
export class RemoveInboxHandler implements InboxHandler {
  readonly requires = CHECKED_IN_APPLY;

  constructor(
    private readonly ties: Ties,
    private readonly changes: TieChanges,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity, uri } = incoming;
    const { type, actor, objectId, document } = activity;
    const isLeave = type === 'Leave';
    // ActivityPub names the collection as `target`, and ForgeFed as `origin`.
    const named = isLeave ? objectId : idOf(document.origin ?? document.target);
    const end = endNamedBy(recipient, named);
    if (!end || (isLeave && end.kind !== 'collaborator')) return withoutCollection(incoming, named);
    const forbidden = !isLeave && (await checkAccess(transaction, incoming, ADMINISTRATION));
    if (forbidden) return forbidden;

    const other = isLeave ? actor : (objectId ?? '');
    const ties = await this.ties.standing(transaction, recipient, end, other);
    if (ties.length === 0) return rejected(incoming, `${other} is not in "${end.collection}".`);
    if (end.kind === 'collaborator' && (await this.changes.wouldOrphan(transaction, recipient, other)))
      return rejected(incoming, LAST_ADMIN);
    // `context` names the request whose link ends, which also tells a Bellows that a Reject of that request follows.
    const accept = { type: 'Accept', to: [...new Set([actor, other])], object: uri, context: ties[0]?.requestUri };
    return applied(
      { from: recipient, document: accept },
      ...(await this.changes.withdraw(transaction, incoming, ties, 'It has been removed.')),
    );
  }
}

import { Injectable } from '@nestjs/common';
import { idOf } from '#activitystreams';
import type { Transaction } from '#store';
import { applied, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import type { Evidence } from '../grants/chain-reader.js';
import { GuardedHandler } from '../policy.js';
import { endNamedBy, HOSTED_RESOURCES } from '../tie-kinds.js';
import { LAST_ADMIN, TieChanges } from '../ties/tie-changes.js';
import { Ties } from '../ties/ties.js';
import { withoutCollection } from './without-collection.js';

/** Ends a collaboration or a link, or withdraws the request for one. One side's word is enough. */
@Injectable()
export class RemoveInboxHandler extends GuardedHandler {
  readonly route = { activities: ['Remove', 'Leave'], recipients: HOSTED_RESOURCES };

  constructor(
    private readonly ties: Ties,
    private readonly changes: TieChanges,
  ) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { recipient, activity, uri } = incoming;
    const { type, actor, objectId, document } = activity;
    const isLeave = type === 'Leave';
    // ActivityPub names the collection as `target`, and ForgeFed as `origin`.
    const named = isLeave ? objectId : idOf(document.origin ?? document.target);
    const end = endNamedBy(recipient, named);
    if (!end || (isLeave && end.kind !== 'collaborator')) return withoutCollection(incoming, named);
    const forbidden = !isLeave && (await this.access.forbids(transaction, incoming, 'admin', evidence));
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

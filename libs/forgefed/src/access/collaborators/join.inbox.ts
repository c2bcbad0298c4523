import { Forwarding } from '#federation';
import {
  applied,
  checkAccess,
  CHECKED_IN_APPLY,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  type Outcome,
  refused,
  rejected,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { ADMINISTRATION, ROLE_CHOICES, roleOf } from '../roles.js';
import { COLLABORATORS, endNamedBy, HOSTED_RESOURCES } from '../tie-kinds.js';
import { Handshake } from '../ties/handshake.js';
import { LAST_ADMIN, TieChanges } from '../ties/tie-changes.js';
import { Ties } from '../ties/ties.js';
import { withoutCollection } from '../ties/without-collection.js';

/** A Join waits for an admin, unless it comes with an admin's Grant. */
@InboxRoute({ activity: 'Join', recipient: HOSTED_RESOURCES })
export class JoinInboxHandler implements InboxHandler {
  readonly requires = CHECKED_IN_APPLY;

  constructor(
    private readonly ties: Ties,
    private readonly changes: TieChanges,
    private readonly handshake: Handshake,
    private readonly forwarding: Forwarding,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity, uri, rowId } = incoming;
    const { actor } = activity;
    if (endNamedBy(recipient, activity.objectId)?.kind !== 'collaborator')
      return withoutCollection(incoming, activity.objectId);
    const role = roleOf(activity.document.instrument);
    const forbidden = await checkAccess(transaction, incoming, { role: 'visit', to: 'administer' });
    if (forbidden) return forbidden;
    if (!role) return rejected(incoming, `"instrument" ${ROLE_CHOICES}.`);
    if (role !== 'admin' && (await this.changes.wouldOrphan(transaction, recipient, actor)))
      return rejected(incoming, LAST_ADMIN);
    const notAdmin = await checkAccess(transaction, incoming, ADMINISTRATION);
    if (notAdmin?.kind === 'waiting') return notAdmin;
    if (await this.ties.byRequest(transaction, recipient, uri)) return refused('Another request has its id.');

    const tie = await this.ties.insert(transaction, recipient, {
      ...COLLABORATORS,
      otherUri: actor,
      role,
      requestUri: uri,
      requesterUri: actor,
      isInitiator: false,
    });
    if (!notAdmin) return this.handshake.ownConsent(transaction, incoming, tie);
    await this.forwarding.show(transaction, recipient, activity, rowId, await this.ties.admins(transaction, recipient));
    return applied();
  }
}

import { Injectable } from '@nestjs/common';
import { Forwarding } from '#federation';
import type { Transaction } from '#store';
import { applied, type Incoming, type Outcome, refused, rejected } from '../../engine/inbox/inbox-handler.js';
import type { Evidence } from '../grants/chain-reader.js';
import { Handshake } from '../links/handshake.js';
import { withoutCollection } from '../links/without-collection.js';
import { GuardedHandler } from '../policy.js';
import { ROLE_CHOICES, roleOf } from '../roles.js';
import { COLLABORATORS, endNamedBy, HOSTED_RESOURCES } from '../tie-kinds.js';
import { LAST_ADMIN, TieChanges } from '../ties/tie-changes.js';
import { Ties } from '../ties/ties.js';

/** A Join waits for an admin, unless it comes with an admin's Grant. */
@Injectable()
export class JoinInboxHandler extends GuardedHandler {
  readonly route = { activities: ['Join'], recipients: HOSTED_RESOURCES };

  constructor(
    private readonly ties: Ties,
    private readonly changes: TieChanges,
    private readonly handshake: Handshake,
    private readonly forwarding: Forwarding,
  ) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { recipient, activity, uri, rowId } = incoming;
    const { actor } = activity;
    if (endNamedBy(recipient, activity.objectId)?.kind !== 'collaborator')
      return withoutCollection(incoming, activity.objectId);
    const role = roleOf(activity.document.instrument);
    const forbidden = await this.access.forbids(transaction, incoming, 'visit', evidence);
    if (forbidden) return forbidden;
    if (!role) return rejected(incoming, `"instrument" ${ROLE_CHOICES}.`);
    if (role !== 'admin' && (await this.changes.wouldOrphan(transaction, recipient, actor)))
      return rejected(incoming, LAST_ADMIN);
    const notAdmin = await this.access.forbids(transaction, incoming, 'admin', evidence);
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

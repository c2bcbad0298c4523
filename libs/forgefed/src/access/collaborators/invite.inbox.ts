import { Injectable } from '@nestjs/common';
import { idOf, originOf, RESOURCE_TYPES } from '#activitystreams';
import type { Transaction } from '#store';
import { type Incoming, type Outcome, refused, rejected } from '../../engine/inbox/inbox-handler.js';
import { ActorTypes } from '../actor-types.js';
import type { Evidence } from '../grants/chain-reader.js';
import { Handshake } from '../links/handshake.js';
import { withoutCollection } from '../links/without-collection.js';
import { GuardedHandler } from '../policy.js';
import { covers, ROLE_CHOICES, roleOf } from '../roles.js';
import { COLLABORATORS, endNamedBy, HOSTED_RESOURCES } from '../tie-kinds.js';
import { Ties } from '../ties/ties.js';
import { serviceLink } from '../ties/tracker-links.js';

@Injectable()
export class InviteInboxHandler extends GuardedHandler {
  readonly route = { activities: ['Invite'], recipients: HOSTED_RESOURCES };

  constructor(
    private readonly ties: Ties,
    private readonly handshake: Handshake,
    private readonly types: ActorTypes,
  ) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { tenant, recipient, activity, uri } = incoming;
    const end = endNamedBy(recipient, idOf(activity.document.target));
    if (!end) return withoutCollection(incoming, idOf(activity.document.target));
    const forbidden = await this.access.forbids(transaction, incoming, 'admin', evidence);
    if (forbidden) return forbidden;
    const [role, otherUri = ''] = [roleOf(activity.document.instrument), activity.objectId];
    if (!role) return rejected(incoming, `"instrument" ${ROLE_CHOICES}.`);
    const type = await this.types.known(transaction, tenant, otherUri);
    const link = serviceLink(recipient.type, type);
    if (link && !covers(role, link.role))
      return rejected(incoming, `A ${type ?? ''} needs the role "${link.role}" here.`);
    if (end.kind !== 'collaborator' || !originOf(otherUri) || (RESOURCE_TYPES.has(type ?? '') && !link)) {
      return rejected(incoming, 'An Invite makes a person a collaborator. Projects and teams are linked with an Add.');
    }
    if (await this.ties.byRequest(transaction, recipient, uri)) return refused('Another request has its id.');
    const tie = await this.ties.insert(transaction, recipient, {
      ...COLLABORATORS,
      otherUri,
      role,
      requestUri: uri,
      requesterUri: activity.actor,
      isInitiator: true,
    });
    return this.handshake.ownConsent(transaction, incoming, tie);
  }
}

import { Injectable } from '@nestjs/common';
import { idOf, originOf, RESOURCE_TYPES } from '#activitystreams';
import type { Transaction } from '#store';
import type { Evidence } from '../access/chain-reader.js';
import { GuardedHandler } from '../access/guarded-handler.js';
import { covers, ROLE_CHOICES, roleOf } from '../access/roles.js';
import { Ties } from '../access/ties.js';
import { Handshake } from '../links/handshake.js';
import { COLLABORATORS, endNamedBy, HOSTED_RESOURCES } from '../links/tie-kinds.js';
import { withoutCollection } from '../links/without-collection.js';
import { ActorTypes } from '../resources/actor-types.js';
import { type Incoming, type Outcome, refused, rejected } from '../rules/inbox-handler.js';
import { serviceLink } from '../services/service-links.js';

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

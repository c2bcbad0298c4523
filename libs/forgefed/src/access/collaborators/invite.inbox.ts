import { idOf, originOf, RESOURCE_TYPES } from '#activitystreams';
import {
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
import { ActorTypes } from '../grants/actor-types.js';
import { ADMINISTRATION, covers, ROLE_CHOICES, roleOf } from '../roles.js';
import { ALL_TRACKERS, COLLABORATORS, endNamedBy, HOSTED_RESOURCES } from '../tie-kinds.js';
import { Handshake } from '../ties/handshake.js';
import { Ties } from '../ties/ties.js';
import { trackerLink } from '../ties/tracker-links.js';
import { withoutCollection } from '../ties/without-collection.js';

@InboxRoute({
  activity: 'Invite',
  recipient: HOSTED_RESOURCES,
  unless: [
    { recipient: ALL_TRACKERS, object: 'recipient' },
    { recipient: 'PatchTracker', item: 'Ticket' },
  ],
})
export class InviteInboxHandler implements InboxHandler {
  readonly requires = CHECKED_IN_APPLY;

  constructor(
    private readonly ties: Ties,
    private readonly handshake: Handshake,
    private readonly types: ActorTypes,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, activity, uri } = incoming;
    const end = endNamedBy(recipient, idOf(activity.document.target));
    if (!end) return withoutCollection(incoming, idOf(activity.document.target));
    const forbidden = await checkAccess(transaction, incoming, ADMINISTRATION);
    if (forbidden) return forbidden;
    const [role, otherUri] = [roleOf(activity.document.instrument), activity.objectId];
    if (!role) return rejected(incoming, `"instrument" ${ROLE_CHOICES}.`);
    const type = otherUri && (await this.types.known(transaction, tenant, otherUri));
    const link = trackerLink(recipient.type, type);
    if (link && !covers(role, link.role))
      return rejected(incoming, `A ${type ?? ''} needs the role "${link.role}" here.`);
    if (end.kind !== 'collaborator' || !otherUri || !originOf(otherUri) || (RESOURCE_TYPES.has(type ?? '') && !link)) {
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

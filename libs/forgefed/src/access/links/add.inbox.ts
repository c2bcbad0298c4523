import { idOf } from '#activitystreams';
import { type FetchContext, type Fetched, type FetchFailure, Forwarding } from '#federation';
import {
  applied,
  type Authority,
  denied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  NONE,
  type Outcome,
  Policy,
  refused,
  rejected,
  waiting,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { ActorTypes } from '../grants/actor-types.js';
import { ADMINISTRATION, ROLE_CHOICES, roleOf } from '../roles.js';
import { endNamedBy, HOSTED_RESOURCES, oppositeOf, type TieEnd } from '../tie-kinds.js';
import { Handshake } from '../ties/handshake.js';
import { TieCollections } from '../ties/tie-collections.js';
import { Ties } from '../ties/ties.js';
import { withoutCollection } from '../ties/without-collection.js';
import { Cycles } from './cycles.js';

interface Checks {
  readonly authority?: Authority;
  readonly cycle?: FetchFailure | undefined;
  /** On the side that is asked: whose collection the target is, and which. */
  readonly initiator?: Fetched<{ owner: string; end: TieEnd }>;
}

/** Begins a link. The actor whose collection is the `target` initiates it, and the `object` is asked. */
@InboxRoute({ activity: 'Add', recipient: HOSTED_RESOURCES, item: NONE, unless: { objectType: 'TicketDependency' } })
export class AddInboxHandler implements InboxHandler<Checks> {
  constructor(
    private readonly policy: Policy,
    private readonly ties: Ties,
    private readonly handshake: Handshake,
    private readonly cycles: Cycles,
    private readonly collections: TieCollections,
    private readonly types: ActorTypes,
    private readonly forwarding: Forwarding,
  ) {}

  async resolve(incoming: Incoming, fetchContext: FetchContext): Promise<Checks> {
    const { recipient, activity } = incoming;
    const [target, other] = [idOf(activity.document.target), activity.objectId];
    if (target === undefined || other === undefined) return {};
    const end = endNamedBy(recipient, target);
    if (!end)
      return other === recipient.uri
        ? { initiator: await this.collections.identify(fetchContext, target, activity.audience.open) }
        : {};
    const authority = await this.policy.authorityOf(incoming);
    if (!authority.hasGrant) return { authority };
    await this.types.of(fetchContext, other);
    return { authority, cycle: await this.cycles.check(fetchContext, recipient, end, other) };
  }

  async apply(transaction: Transaction, incoming: Incoming, checks: Checks): Promise<Outcome> {
    const { recipient, activity, uri } = incoming;
    const end = endNamedBy(recipient, idOf(activity.document.target));
    if (!end && activity.objectId !== recipient.uri) return withoutCollection(incoming, idOf(activity.document.target));
    if (await this.ties.byRequest(transaction, recipient, uri)) return refused('Another request has its id.');
    return end
      ? alsoToObject(incoming, await this.initiate(transaction, incoming, end, checks))
      : this.consider(transaction, incoming, checks);
  }

  private async initiate(
    transaction: Transaction,
    incoming: Incoming,
    end: TieEnd,
    { authority = incoming.authority, cycle }: Checks,
  ): Promise<Outcome> {
    const { tenant, recipient, activity, uri } = incoming;
    const forbidden = await authority.check(transaction, incoming, ADMINISTRATION);
    if (forbidden) return forbidden;
    if (end.kind === 'collaborator')
      return rejected(
        incoming,
        'Collaborators are added with an Invite. An Add names a collection of links as its "target".',
      );
    const [role, otherUri] = [roleOf(activity.document.instrument), activity.objectId];
    if (!role) return rejected(incoming, `"instrument" ${ROLE_CHOICES}.`);
    if (otherUri === undefined || otherUri === recipient.uri)
      return rejected(incoming, '"object" must be another actor: a link to itself would be a cycle.');
    const [type, { types }] = [await this.types.known(transaction, tenant, otherUri), oppositeOf(end)];
    if (type !== undefined && !types.includes(type))
      return rejected(incoming, `"object" must be one of: ${types.join(', ')}.`);
    const obstacle = cycle ?? (await this.cycles.checkHere(transaction, incoming, end, otherUri));
    if (obstacle) return denied(incoming, obstacle);
    const tie = await this.ties.insert(transaction, recipient, {
      ...end,
      otherUri,
      role,
      requestUri: uri,
      requesterUri: activity.actor,
      isInitiator: true,
    });
    return this.handshake.ownConsent(transaction, incoming, tie);
  }

  /** Mistakes in the Add are for the initiator to answer. This side only puts it before its admins. */
  private async consider(transaction: Transaction, incoming: Incoming, { initiator }: Checks): Promise<Outcome> {
    const { recipient, activity, uri, rowId } = incoming;
    const role = roleOf(activity.document.instrument);
    if (!initiator || !role) return refused('It lacks a "target" or a role.');
    // A private initiator shows itself only once it has applied the Add too.
    if (!initiator.ok) return waiting(initiator.reason);
    const end = oppositeOf(initiator.end);
    if (!end.types.includes(recipient.type)) return refused(`A ${recipient.type} cannot be in that collection.`);
    await this.ties.insert(transaction, recipient, {
      ...end,
      otherUri: initiator.owner,
      role,
      requestUri: uri,
      requesterUri: activity.actor,
      isInitiator: false,
    });
    await this.forwarding.show(transaction, recipient, activity, rowId, await this.ties.admins(transaction, recipient));
    return applied();
  }
}

/** The side that was asked must hear of a refusal too, or it would wait for ever. A private resource tells no stranger. */
function alsoToObject(
  { recipient, activity: { actor, objectId = '', audience } }: Incoming,
  outcome: Outcome,
): Outcome {
  if (outcome.kind !== 'refused' || recipient.visibility === 'private' || !audience.open.includes(objectId))
    return outcome;
  return {
    ...outcome,
    send: outcome.send.map((reject) => ({ ...reject, document: { ...reject.document, to: [actor, objectId] } })),
  };
}

import { idOf, idsOf, termOf } from '#activitystreams';
import { applied, type InboxHandler, InboxRoute, type Incoming, type Outcome, refused } from '#forgefed/engine';
import { Database, type Session, sql, type Transaction } from '#store';
import type { Denial } from '../grants/access.js';
import { ActorTypes } from '../grants/actor-types.js';
import { parseGrant } from '../grants/chain.js';
import { Grants } from '../grants/grants.js';
import { heldFrom, HeldGrants } from '../grants/held-grants.js';
import { DELEGATE_TERMS, isDelegate, lowest } from '../roles.js';
import { ALL_TRACKERS, HOSTED_RESOURCES, TIE_RULES } from '../tie-kinds.js';
import { Delegation } from '../ties/delegation.js';
import { Handshake } from '../ties/handshake.js';
import { refusalOf, TieChanges } from '../ties/tie-changes.js';
import { type Tie, Ties } from '../ties/ties.js';

/** A resource is sent two kinds of Grant: leave to delegate, from a destination; and access to pass on, from a source. */
@InboxRoute(
  { activity: 'Grant', recipient: HOSTED_RESOURCES, unless: { recipient: ALL_TRACKERS } },
  { activity: 'Grant', recipient: ALL_TRACKERS, objectType: DELEGATE_TERMS },
)
export class GrantToResourceInboxHandler implements InboxHandler<Denial | undefined> {
  constructor(
    private readonly database: Database,
    private readonly ties: Ties,
    private readonly changes: TieChanges,
    private readonly handshake: Handshake,
    private readonly grants: Grants,
    private readonly held: HeldGrants,
    private readonly delegation: Delegation,
    private readonly types: ActorTypes,
  ) {}

  async resolve(incoming: Incoming): Promise<Denial | undefined> {
    if (!isDelegate(incoming.activity.document.object)) return undefined;
    return this.handshake.checkSponsor(incoming, await this.tieOfLeave(this.database, incoming));
  }

  async apply(transaction: Transaction, incoming: Incoming, unsponsored: Denial | undefined): Promise<Outcome> {
    const { recipient, activity } = incoming;
    if (idOf(activity.document.target) !== recipient.uri) return applied();
    return isDelegate(activity.document.object)
      ? this.takeLeave(transaction, incoming, unsponsored)
      : this.takeAccess(transaction, incoming);
  }

  private async takeLeave(
    transaction: Transaction,
    incoming: Incoming,
    unsponsored: Denial | undefined,
  ): Promise<Outcome> {
    const { tenant, recipient, uri } = incoming;
    const found = await this.tieOfLeave(transaction, incoming);
    if (!found?.hasOwnConsent) return refused('This resource has agreed to no link with its actor.');
    const tie = { ...found, delegateGrantUri: uri, hasOtherConsent: true };
    if (tie.state === 'ended')
      return tie.kind === 'collaborator' ? applied() : applied(refusalOf(recipient, tie, 'The link has been removed.'));
    if (tie.state === 'active') {
      await this.ties.save(transaction, tie);
      return applied(...(await this.delegation.reconcile(transaction, tenant, recipient, { tie })));
    }
    if (tie.kind === 'collaborator') return refused('Its actor is not a collaborator yet.');
    if (unsponsored) return this.handshake.lapse(transaction, incoming, tie, unsponsored);
    return (
      (await this.handshake.endIfMismatched(transaction, incoming, tie)) ??
      applied(...(await this.changes.activate(transaction, incoming, tie)))
    );
  }

  /** A link's names the Add; a member's cites their own Grant. Failing both, it is for the latest link that is waiting for one. */
  private async tieOfLeave(
    session: Session,
    { recipient, activity: { actor, document } }: Incoming,
  ): Promise<Tie | undefined> {
    const ties = await this.ties.where(session, recipient, sql`other_uri = ${actor} AND side = 'source'`);
    const cited = await this.grants.find(session, recipient, idOf(document.capability));
    return (
      ties.find(({ id, requestUri }) => id === cited?.tieId || idsOf(document.fulfills).includes(requestUri)) ??
      ties.find(({ state, kind }) => state === 'pending' && kind !== 'collaborator')
    );
  }

  private async takeAccess(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, activity } = incoming;
    const grant = parseGrant(activity.document);
    if (!grant.ok) return refused(grant.reason);
    const { uri, resource, role, allows, parent } = grant.value;
    const capability = idOf(activity.document.capability);
    const ties = await this.ties.where(
      transaction,
      recipient,
      sql`other_uri = ${activity.actor} AND side = 'destination' AND state = 'active'`,
    );
    const tie = ties.find(
      ({ kind, delegateGrantUri }) =>
        delegateGrantUri === (capability ?? delegateGrantUri) && TIE_RULES[kind].allows === allows,
    );
    if (!tie) return refused('No link brings such Grants from its actor.');
    const held = heldFrom(grant.value, incoming);
    if (held.issuers.includes(recipient.uri)) return refused('It has been here before.');
    if (parent === undefined && resource !== activity.actor)
      return refused('It starts a chain for something other than its actor.');

    const resourceType =
      (await this.types.known(transaction, tenant, resource)) ?? termOf(activity.document.contextType) ?? null;
    await this.held.keep(transaction, recipient, {
      ...held,
      role: lowest(role, tie.role),
      resourceType,
      tieId: tie.id,
    });
    return applied(...(await this.delegation.reconcile(transaction, tenant, recipient, { parents: [uri] })));
  }
}

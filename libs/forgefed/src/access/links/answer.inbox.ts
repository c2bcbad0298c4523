import { idOf } from '#activitystreams';
import type { FetchContext, FetchFailure } from '#federation';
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
import { Database, sql, type Transaction } from '#store';
import { ADMINISTRATION } from '../roles.js';
import { ALL_TRACKERS, endNamedBy, HOSTED_RESOURCES } from '../tie-kinds.js';
import { Handshake } from '../ties/handshake.js';
import { refusalOf, TieChanges } from '../ties/tie-changes.js';
import { type Tie, Ties } from '../ties/ties.js';
import { PLANNERS } from '../ties/tracker-links.js';
import { Cycles } from './cycles.js';

interface Checks {
  readonly tieId: number | undefined;
  readonly authority?: Authority;
  readonly cycle?: FetchFailure | undefined;
  readonly unsponsored?: FetchFailure | undefined;
}

/** An Accept or Reject of an Invite, Join or Add: by the other side of the tie, or by an admin of this one. */
@InboxRoute({
  activity: ['Accept', 'Reject'],
  recipient: HOSTED_RESOURCES,
  // An answer may overtake its request, and then waits here until that is known.
  antecedent: ['Invite', 'Join', 'Add', 'Remove', NONE],
  unless: [
    { antecedent: NONE, objectType: 'Follow' },
    { antecedent: NONE, activity: 'Accept', recipient: 'Repository', target: 'recipient' },
    { antecedent: NONE, sender: PLANNERS },
    { antecedent: 'Invite', recipient: ALL_TRACKERS, object: 'recipient' },
  ],
})
export class TieAnswerInboxHandler implements InboxHandler<Checks> {
  constructor(
    private readonly database: Database,
    private readonly policy: Policy,
    private readonly ties: Ties,
    private readonly changes: TieChanges,
    private readonly handshake: Handshake,
    private readonly cycles: Cycles,
  ) {}

  async resolve(incoming: Incoming, fetchContext: FetchContext): Promise<Checks> {
    const { recipient, activity } = incoming;
    const tie = await this.ties.byRequest(this.database, recipient, activity.objectId);
    if (tie?.state !== 'pending' || tie.otherUri === activity.actor)
      return { tieId: tie?.id, unsponsored: await this.handshake.checkSponsor(incoming, tie) };
    const authority = await this.policy.authorityOf(incoming);
    const cycle =
      authority.hasGrant && activity.type === 'Accept'
        ? await this.cycles.check(fetchContext, recipient, tie, tie.otherUri)
        : undefined;
    return { tieId: tie.id, authority, cycle };
  }

  async apply(
    transaction: Transaction,
    incoming: Incoming,
    { tieId, authority = incoming.authority, cycle, unsponsored }: Checks,
  ): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const tie = await this.ties.byRequest(transaction, recipient, activity.objectId);
    if (!tie) return this.withoutTie(transaction, incoming);
    if (activity.actor === tie.otherUri && !this.isOwnJoin(tie))
      return this.fromOtherSide(transaction, incoming, tie, unsponsored);

    if (tie.id !== tieId) return waiting('Its request has only just been applied.');
    // The initiator is sent a copy of the answer that is meant for the other side.
    if (tie.isInitiator && tie.kind !== 'collaborator' && !authority.hasGrant) return applied();
    if (tie.state !== 'pending')
      return tie.state === 'active' && activity.type === 'Accept'
        ? applied()
        : rejected(incoming, 'That request has been settled.');
    const forbidden = await authority.check(transaction, incoming, ADMINISTRATION);
    if (forbidden) return forbidden;
    if (activity.type === 'Reject')
      return applied(...(await this.changes.withdraw(transaction, incoming, [tie], 'An admin declined it.')));
    const obstacle = cycle ?? (await this.cycles.checkHere(transaction, incoming, tie, tie.otherUri));
    if (obstacle) return denied(incoming, obstacle);
    return tie.hasOwnConsent ? applied() : this.handshake.ownConsent(transaction, incoming, tie);
  }

  private isOwnJoin({ kind, isInitiator }: Tie): boolean {
    return kind === 'collaborator' && !isInitiator;
  }

  private async fromOtherSide(
    transaction: Transaction,
    incoming: Incoming,
    tie: Tie,
    unsponsored: FetchFailure | undefined,
  ): Promise<Outcome> {
    const { state, kind } = tie;
    if (incoming.activity.type === 'Reject') {
      if (state === 'active' && kind === 'collaborator')
        return rejected(incoming, 'That invitation has been accepted. Send a Leave instead.');
      return applied(...(await this.changes.end(transaction, incoming, state === 'ended' ? [] : [tie])));
    }
    if (state === 'pending' && unsponsored) return this.handshake.lapse(transaction, incoming, tie, unsponsored);
    if (state === 'pending') return this.handshake.otherConsent(transaction, incoming, tie);
    if (state === 'active') return applied();
    return kind === 'collaborator'
      ? rejected(incoming, 'That invitation has been withdrawn.')
      : applied(refusalOf(incoming.recipient, tie, 'The link has been removed.'));
  }

  private async withoutTie(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity, antecedent } = incoming;
    if (antecedent?.type === 'Remove' && activity.type === 'Accept')
      return this.unlinkedBySource(transaction, incoming);
    if (antecedent?.type === 'Remove') return applied();
    const reason = 'No such request is waiting for an answer here.';
    const subject = idOf(antecedent?.type === 'Join' ? antecedent.document.object : antecedent?.document.target);
    const concernsRecipient =
      !antecedent || endNamedBy(recipient, subject) !== undefined || antecedent.objectId === recipient.uri;
    // Answering a Reject with a Reject could go on for ever.
    return concernsRecipient
      ? waiting(reason, activity.type === 'Accept' ? rejected(incoming, reason) : refused(reason))
      : applied();
  }

  /** The specification's way for a source to end a link: it accepts its admin's Remove, and the destination revokes. */
  private async unlinkedBySource(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity, antecedent } = incoming;
    if (antecedent?.objectId !== recipient.uri) return applied();
    const ties = await this.ties.where(
      transaction,
      recipient,
      sql`other_uri = ${activity.actor} AND side = 'destination' AND state = 'active'`,
    );
    // With two links to one team, the Remove does not say which in terms that this side can read.
    return ties.length === 1 && activity.document.context === undefined
      ? applied(...(await this.changes.end(transaction, incoming, ties)))
      : applied();
  }
}

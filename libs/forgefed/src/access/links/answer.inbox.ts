import { Injectable } from '@nestjs/common';
import { idOf } from '#activitystreams';
import type { FetchContext, FetchFailure } from '#federation';
import { Database, sql, type Transaction } from '#store';
import {
  applied,
  denied,
  type InboxHandler,
  type Incoming,
  type Outcome,
  refused,
  rejected,
  waiting,
} from '../../engine/inbox/inbox-handler.js';
import { Access } from '../grants/access.js';
import type { Evidence } from '../grants/chain-reader.js';
import { endNamedBy, HOSTED_RESOURCES } from '../tie-kinds.js';
import { refusalOf, TieChanges } from '../ties/tie-changes.js';
import { type Tie, Ties } from '../ties/ties.js';
import { Cycles } from './cycles.js';
import { Handshake } from './handshake.js';

interface Checks {
  readonly tieId: number | undefined;
  readonly evidence?: Evidence | undefined;
  readonly cycle?: FetchFailure | undefined;
  readonly unsponsored?: FetchFailure | undefined;
}

const REQUESTS = ['Invite', 'Join', 'Add'];

/** An Accept or Reject of an Invite, Join or Add: by the other side of the tie, or by an admin of this one. */
@Injectable()
export class TieAnswerInboxHandler implements InboxHandler<Checks> {
  readonly route = { activities: ['Accept', 'Reject'], recipients: HOSTED_RESOURCES };

  constructor(
    private readonly database: Database,
    private readonly access: Access,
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
    const evidence = await this.access.evidence(incoming);
    const cycle =
      evidence?.ok && activity.type === 'Accept'
        ? await this.cycles.check(fetchContext, recipient, tie, tie.otherUri)
        : undefined;
    return { tieId: tie.id, evidence, cycle };
  }

  async apply(
    transaction: Transaction,
    incoming: Incoming,
    { tieId, evidence, cycle, unsponsored }: Checks,
  ): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const tie = await this.ties.byRequest(transaction, recipient, activity.objectId);
    if (!tie) return this.withoutTie(transaction, incoming);
    if (activity.actor === tie.otherUri && !this.isOwnJoin(tie))
      return this.fromOtherSide(transaction, incoming, tie, unsponsored);

    if (tie.id !== tieId) return waiting('Its request has only just been applied.');
    // The initiator is sent a copy of the answer that is meant for the other side.
    if (tie.isInitiator && tie.kind !== 'collaborator' && !evidence?.ok) return applied();
    if (tie.state !== 'pending')
      return tie.state === 'active' && activity.type === 'Accept'
        ? applied()
        : rejected(incoming, 'That request has been settled.');
    const forbidden = await this.access.forbids(transaction, incoming, 'admin', evidence);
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
    if (antecedent && !REQUESTS.includes(antecedent.type)) return applied();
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

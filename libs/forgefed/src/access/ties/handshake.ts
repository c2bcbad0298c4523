import { Injectable } from '@nestjs/common';
import { idOf } from '#activitystreams';
import type { Outgoing } from '#federation';
import { applied, denied, type Incoming, type Outcome, rejected } from '#forgefed/engine';
import type { Transaction } from '#store';
import { Access, type Denial } from '../grants/access.js';
import { ActorTypes } from '../grants/actor-types.js';
import { oppositeOf } from '../tie-kinds.js';
import { LAST_ADMIN, TieChanges, UNSPONSORED } from './tie-changes.js';
import { type Tie, Ties } from './ties.js';

/**
 * Every tie needs the consent of both sides. A resource gives its own with an Accept of the request; a destination that
 * has both gives it with its delegate-Grant instead, and that is what activates the source.
 */
@Injectable()
export class Handshake {
  constructor(
    private readonly ties: Ties,
    private readonly changes: TieChanges,
    private readonly types: ActorTypes,
    private readonly access: Access,
  ) {}

  /** An admin of this side has agreed. */
  async ownConsent(transaction: Transaction, incoming: Incoming, pending: Tie): Promise<Outcome> {
    const { actor, document } = incoming.activity;
    const tie = {
      ...pending,
      hasOwnConsent: true,
      sponsorUri: actor,
      sponsorCapability: idOf(document.capability) ?? null,
    };
    return this.advance(transaction, incoming, tie, [
      acceptanceOf(incoming, tie, [tie.requesterUri, actor, tie.otherUri]),
    ]);
  }

  /** The other side has agreed. */
  async otherConsent(transaction: Transaction, incoming: Incoming, pending: Tie): Promise<Outcome> {
    const tie = { ...pending, hasOtherConsent: true };
    // A destination sends an Accept only while it lacks ours, which may have come before it could take deliveries from here.
    const repeated =
      tie.side === 'source' && tie.kind !== 'collaborator' && tie.isInitiator
        ? [acceptanceOf(incoming, tie, [tie.otherUri])]
        : [];
    return (
      (await this.endIfMismatched(transaction, incoming, tie)) ?? this.advance(transaction, incoming, tie, repeated)
    );
  }

  /** For the first step. An admin by way of a team can stop being one without this resource being told. */
  async checkSponsor({ tenant, recipient }: Incoming, tie: Tie | undefined): Promise<Denial | undefined> {
    if (tie?.state !== 'pending' || tie.sponsorUri === null) return undefined;
    return this.access.check(tenant, recipient, tie.sponsorUri, 'admin', tie.sponsorCapability ?? undefined);
  }

  async lapse(transaction: Transaction, incoming: Incoming, tie: Tie, denial: Denial): Promise<Outcome> {
    return denial.isFinal
      ? applied(...(await this.changes.withdraw(transaction, incoming, [tie], UNSPONSORED)))
      : denied(incoming, denial);
  }

  /** A private actor shows its type only once it takes part, so that is when this is sure to be known. */
  async endIfMismatched(transaction: Transaction, incoming: Incoming, tie: Tie): Promise<Outcome | undefined> {
    if (tie.kind === 'collaborator') return undefined;
    const { types } = oppositeOf(tie);
    if (types.includes((await this.types.known(transaction, incoming.tenant, tie.otherUri)) ?? '')) return undefined;
    return applied(
      ...(await this.changes.withdraw(
        transaction,
        incoming,
        [tie],
        `The other side must be one of: ${types.join(', ')}.`,
      )),
    );
  }

  private async advance(transaction: Transaction, incoming: Incoming, tie: Tie, send: Outgoing[]): Promise<Outcome> {
    const isDecided =
      tie.hasOwnConsent && tie.hasOtherConsent && (tie.side === 'destination' || tie.kind === 'collaborator');
    if (!isDecided) {
      await this.ties.save(transaction, tie);
      return applied(...send);
    }
    if (
      tie.kind === 'collaborator' &&
      tie.role !== 'admin' &&
      (await this.changes.wouldOrphan(transaction, incoming.recipient, tie.otherUri))
    ) {
      return rejected(incoming, LAST_ADMIN);
    }
    const activation = await this.changes.activate(transaction, incoming, tie);
    // The delegate-Grant says as much to the source, so only people need the Accept.
    const forPeople = send.map((accept) => ({
      ...accept,
      document: { ...accept.document, to: [...new Set([tie.requesterUri, tie.sponsorUri ?? tie.requesterUri])] },
    }));
    return applied(...forPeople, ...activation);
  }
}

function acceptanceOf({ recipient }: Incoming, tie: Tie, to: readonly string[]): Outgoing {
  // `target` lets an invitee know that the Invite is for them, if this overtakes it.
  const target = tie.kind === 'collaborator' && tie.isInitiator ? tie.otherUri : undefined;
  return { from: recipient, document: { type: 'Accept', to: [...new Set(to)], object: tie.requestUri, target } };
}

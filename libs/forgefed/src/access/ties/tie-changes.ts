import { Injectable } from '@nestjs/common';
import { escapeHtml, type Role } from '#activitystreams';
import type { LocalActor, Outgoing } from '#federation';
import type { ResourceRequest } from '#forgefed/engine';
import { sql, type Transaction } from '#store';
import { Grants } from '../grants/grants.js';
import { HeldGrants } from '../grants/held-grants.js';
import { DELEGATE } from '../roles.js';
import { COLLABORATORS } from '../tie-kinds.js';
import { Delegation } from './delegation.js';
import { type Tie, Ties } from './ties.js';
import { TrackerLinks } from './tracker-links.js';

/** The resource that acts, and the id of what makes it act. */
export type Trigger = Pick<ResourceRequest, 'tenant' | 'recipient' | 'uri'>;

/** Begins and ends ties, and returns the Grants and Revokes that follow. */
@Injectable()
export class TieChanges {
  constructor(
    private readonly ties: Ties,
    private readonly grants: Grants,
    private readonly held: HeldGrants,
    private readonly delegation: Delegation,
    private readonly trackerLinks: TrackerLinks,
  ) {}

  /** It takes the place of an earlier one between the same two, which is how a role is changed. */
  async activate(transaction: Transaction, trigger: Trigger, tie: Tie): Promise<Outgoing[]> {
    const { tenant, recipient } = trigger;
    const earlier = (await this.ties.standing(transaction, recipient, tie, tie.otherUri)).filter(
      ({ state }) => state === 'active',
    );
    const send = await this.end(transaction, trigger, earlier, tie);
    if (tie.side === 'source') {
      await this.trackerLinks.follow(
        transaction,
        tenant,
        recipient,
        await this.ties.save(transaction, { ...tie, state: 'active' }),
      );
      return [...send, ...(await this.delegation.reconcile(transaction, tenant, recipient, { tie }))];
    }
    const properties = { fulfills: tie.requestUri };
    const leave = {
      holder: tie.otherUri,
      resource: recipient.uri,
      role: DELEGATE,
      allows: 'invoke',
      tieId: tie.id,
      properties,
    } as const;
    const grant = await this.grants.issue(transaction, tenant, recipient, leave);
    await this.ties.save(transaction, { ...tie, state: 'active', delegateGrantUri: grant.uri });
    return [...send, grant];
  }

  /** Makes a collaborator without a handshake, as for a resource's creator. */
  async admit(transaction: Transaction, trigger: Trigger, holder: string, role: Role): Promise<Outgoing[]> {
    const tie = {
      ...COLLABORATORS,
      otherUri: holder,
      role,
      requestUri: trigger.uri,
      requesterUri: holder,
      isInitiator: true,
    };
    return this.activate(transaction, trigger, await this.ties.insert(transaction, trigger.recipient, tie));
  }

  /** Revokes what was sent along them, and what was passed on from them. What a departing admin had offered lapses too. */
  async end(transaction: Transaction, trigger: Trigger, ties: readonly Tie[], successor?: Tie): Promise<Outgoing[]> {
    const { tenant, recipient, uri: cause } = trigger;
    const send: Outgoing[][] = [];
    for (const tie of ties) {
      const ended = await this.ties.save(transaction, { ...tie, state: 'ended' });
      if (tie.state === 'active') await this.trackerLinks.follow(transaction, tenant, recipient, ended);
      send.push(
        await this.grants.revoke(
          transaction,
          recipient,
          await this.grants.live(transaction, recipient, sql`tie_id = ${tie.id}`),
          cause,
        ),
      );
      const parents = (await this.held.live(transaction, recipient, sql`tie_id = ${tie.id}`)).map(({ uri }) => uri);
      if (parents.length === 0) continue;
      await this.held.revoke(transaction, recipient, tie.otherUri, parents);
      send.push(await this.delegation.reconcile(transaction, tenant, recipient, { parents, cause }));
    }
    const departing = ties.filter(
      ({ state, role }) => state === 'active' && role === 'admin' && successor?.role !== 'admin',
    );
    if (departing.length === 0) return send.flat();
    const offered = await this.ties.where(
      transaction,
      recipient,
      sql`state = 'pending' AND sponsor_uri = ANY(${departing.map(({ otherUri }) => otherUri)})`,
    );
    return [
      ...send.flat(),
      ...(await this.withdraw(
        transaction,
        trigger,
        offered.filter(({ id }) => id !== successor?.id),
        UNSPONSORED,
      )),
    ];
  }

  /** Ends ties by this side's choice. The other side is told by a Reject of the request wherever a Revoke would not say it. */
  async withdraw(
    transaction: Transaction,
    trigger: Trigger,
    ties: readonly Tie[],
    reason: string,
  ): Promise<Outgoing[]> {
    const unheard = ties.filter(
      ({ state, kind, side }) => state === 'pending' || (side === 'source' && kind !== 'collaborator'),
    );
    return [
      ...(await this.end(transaction, trigger, ties)),
      ...unheard.map((tie) => refusalOf(trigger.recipient, tie, reason)),
    ];
  }

  /** Whether the resource would be left with nobody who can manage it directly. */
  async wouldOrphan(transaction: Transaction, resource: LocalActor, leaving: string): Promise<boolean> {
    const admins = await this.ties.admins(transaction, resource);
    return admins.length === 1 && admins[0] === leaving;
  }
}

export const UNSPONSORED = 'Whoever offered it is no longer an admin.';
export const LAST_ADMIN = 'That would leave no admin. Make someone else an admin first.';

export function refusalOf(
  from: LocalActor,
  { state, isInitiator, otherUri, requesterUri, requestUri }: Tie,
  reason: string,
): Outgoing {
  // A requester who is still waiting for this side's answer gets it too.
  const to = [...new Set([otherUri, ...(state === 'pending' && !isInitiator ? [requesterUri] : [])])];
  return { from, document: { type: 'Reject', to, object: requestUri, summary: escapeHtml(reason) } };
}

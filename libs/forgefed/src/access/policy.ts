import { Injectable } from '@nestjs/common';
import { idOf } from '#activitystreams';
import { FEED, type LocalActor } from '#federation';
import {
  type Authority,
  denied,
  ManagedObjects,
  type Outcome,
  Policy,
  rejected,
  type Requirement,
  type ResourceRequest,
  waiting,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { isShownWidely, NOT_FOR_ALL, roleOn } from './confidentiality.js';
import { Access } from './grants/access.js';
import { ChainReader, type Evidence } from './grants/chain-reader.js';
import { HeldGrants } from './grants/held-grants.js';

const BEING_MERGED = 'The merge request is being merged.';

/** The one check that every request to a resource passes: its sender's role, and the state of what it is about. */
@Injectable()
export class AccessPolicy implements Policy {
  readonly withoutGrant = this.authority(undefined);

  constructor(
    private readonly access: Access,
    private readonly chains: ChainReader,
    private readonly held: HeldGrants,
    private readonly items: ManagedObjects,
  ) {}

  async authorityOf({ tenant, recipient, activity }: ResourceRequest): Promise<Authority> {
    const capability = idOf(activity.document.capability);
    return capability === undefined
      ? this.withoutGrant
      : this.authority(await this.chains.read(tenant, recipient, activity.actor, capability));
  }

  /** A tracker passes on only what it has acted on, and a feed nothing. */
  async mayReachFollowers({ tenant, recipient, activity: { actor, document } }: ResourceRequest): Promise<boolean> {
    if (recipient.type.endsWith('Tracker') || recipient.type === FEED) return false;
    return !(await this.access.check(tenant, recipient, actor, 'report', idOf(document.capability)));
  }

  capabilityFor(holder: LocalActor, resource: string): Promise<string | undefined> {
    return this.held.best(holder, resource);
  }

  private authority(evidence: Evidence | undefined): Authority {
    return {
      hasGrant: evidence?.ok === true,
      check: (transaction, request, requirement) => this.check(transaction, request, requirement, evidence),
    };
  }

  /** The role comes first, so that someone without it learns nothing more. */
  private async check(
    transaction: Transaction,
    request: ResourceRequest,
    { role, to, item }: Requirement,
    evidence: Evidence | undefined,
  ): Promise<Outcome | undefined> {
    const { tenant, recipient, activity } = request;
    const denial = await this.access.decide(
      transaction,
      tenant,
      recipient,
      activity.actor,
      roleOn(item, activity.actor, role),
      evidence,
    );
    if (denial) return denied(request, denial);
    if (item?.isConfidential && isShownWidely(activity.audience)) return rejected(request, NOT_FOR_ALL);
    if (recipient.profile.isArchived && (to === 'change' || to === 'comment'))
      return rejected(request, `It is archived, and takes no ${to}s.`);

    const standing = item && (await this.items.standing(transaction, recipient, item));
    if (standing === 'deleted') return rejected(request, 'That has been deleted.');
    // Nothing may close a merge request, or take its approvals, between their check and the move of the branch.
    return standing === 'busy' && to === 'change' ? waiting(BEING_MERGED, rejected(request, BEING_MERGED)) : undefined;
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { originOf, type Role } from '#activitystreams';
import { failedForGood, FEED, type FetchFailure, type LocalActor, RemoteActors } from '#federation';
import { Database, type Session } from '#store';
import { covers } from '../roles.js';
import { grantorOf, roleOfChain } from './chain.js';
import { ChainReader, type Evidence } from './chain-reader.js';
import { Grants } from './grants.js';
import { HeldGrants } from './held-grants.js';

/** What everyone may do without a Grant. */
const BASELINES = { public: 'report', closed: 'visit', private: undefined } as const;

/** Why not, and whether asking again later could change that. */
export type Denial = FetchFailure;

/** Decides who may do what to a resource, for activities, reads and git alike. */
@Injectable()
export class Access {
  constructor(
    private readonly database: Database,
    private readonly chains: ChainReader,
    private readonly grants: Grants,
    private readonly held: HeldGrants,
    private readonly remoteActors: RemoteActors,
  ) {}

  /** For reads and git, which may cite no Grant: each that the holder is known to have is tried. */
  async check(
    tenant: Tenant,
    resource: LocalActor,
    holder: string | undefined,
    needed: Role,
    cited?: string,
  ): Promise<Denial | undefined> {
    let denial = await this.decide(this.database, tenant, resource, holder, needed, undefined);
    if (!denial || holder === undefined) return denial;
    const known = [
      ...(await this.grants.invocable(resource, holder)),
      ...(await this.held.delegatedTo(tenant, holder, resource.uri)),
    ];
    for (const capability of new Set([...known, ...(cited === undefined ? [] : [cited])])) {
      const evidence = await this.chains.read(tenant, resource, holder, capability);
      const next = await this.decide(this.database, tenant, resource, holder, needed, evidence);
      if (!next) return undefined;
      if (denial.isFinal) denial = next;
    }
    return denial;
  }

  /** The one check. Local links are read again here, so that a revocation counts from the moment that it commits. */
  async decide(
    session: Session,
    tenant: Tenant,
    resource: LocalActor,
    holder: string | undefined,
    needed: Role,
    evidence: Evidence | undefined,
  ): Promise<Denial | undefined> {
    if (resource.deletedAt) return failedForGood('It has been deleted.');
    if (resource.type === FEED && !tenant.isFederated) return failedForGood('This server has no feeds.');
    const baseline = BASELINES[resource.visibility];
    if (baseline && covers(baseline, needed)) return undefined;
    const lacking = failedForGood(`This needs a Grant of the role "${needed}".`);
    if (holder === undefined) return lacking;
    if (covers('write', needed) && (await this.isWelcome(session, tenant, resource, holder))) return undefined;
    // Looking needs no citation from those whom the resource itself has granted: they may be projects, or clients that know no ForgeFed.
    if (needed === 'visit' && (await this.grants.hasIssued(session, resource, holder))) return undefined;
    if (!evidence?.ok) return evidence ?? lacking;

    const role = roleOfChain(evidence.chain, {
      resource: grantorOf(resource, evidence.chain[0]),
      holder,
      now: new Date(),
    });
    if (!role.ok) return failedForGood(role.reason);
    const local = evidence.chain.map(({ uri }) => uri).filter((uri) => tenant.owns(uri));
    const revoked = await this.grants.firstNotLive(session, local);
    if (revoked !== undefined) return failedForGood(`The Grant ${revoked} has been revoked.`);
    return covers(role.value, needed)
      ? undefined
      : failedForGood(`This needs the role "${needed}", and the Grant gives only "${role.value}".`);
  }

  /** A Factory can be open to all the people of another server. */
  private async isWelcome(session: Session, tenant: Tenant, resource: LocalActor, holder: string): Promise<boolean> {
    return (
      resource.profile.openTo?.includes(originOf(holder) ?? '') === true &&
      (await this.remoteActors.known(tenant, holder, session))?.type === 'Person'
    );
  }
}

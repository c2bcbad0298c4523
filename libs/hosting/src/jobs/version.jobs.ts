import fs from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import { objectOf, plainText } from '#activitystreams';
import { applied, commandFor, type Outcome, rejected } from '#forgefed/engine';
import { SealedReferences } from '#forgefed/social';
import {
  addressOf,
  attachedOffers,
  type BranchAddress,
  describeBranch,
  isMergeRequest,
  ItemNews,
  type ItemProperties,
  Items,
  type MergeRequest,
  newsOf,
  offeredTicket,
  parsePatches,
  PatchSets,
  refOfVersion,
  type Version,
} from '#forgefed/trackers';
import { Database, type Session, type Transaction } from '#store';
import { VcsRefusal } from '#vcs';
import type { HostedRepository } from '../storage/volume.js';
import { keptFileOf } from './darcs.js';
import { type Conclusion, type Job, type JobHandler, requestOf } from './job-handler.js';
import type { Proposal } from './proposal.js';
import { Versions } from './versions.js';

export const titleOf = ({ summary }: ItemProperties['Ticket']): string => plainText(summary);

/** Opens a merge request. Given both a branch and patches, it takes the branch, and the patches only if that cannot be had. */
@Injectable()
export class OpenJob implements JobHandler<'open'> {
  readonly kinds = ['open'] as const;

  constructor(
    private readonly versions: Versions,
    private readonly patchSets: PatchSets,
    private readonly news: ItemNews,
    private readonly sealed: SealedReferences,
  ) {}

  async run(job: Job<'open'>, repository: HostedRepository): Promise<Conclusion> {
    const {
      tenant,
      details: { ticket: properties },
    } = job;
    const { actor: sender, document } = requestOf(job).activity;
    const targetRef = job.details.targetRef ?? (await this.versions.defaultBranch(tenant, repository));
    const make = (from: Proposal['from']): Promise<Version> =>
      this.versions.make(job, repository, { targetRef, title: titleOf(properties), sender, from });
    const patches = parsePatches(attachedOffers(objectOf(document.object) ?? {})[0]?.object, sender);

    const fromPatches = async (failure?: unknown): Promise<{ version: Version; origin?: BranchAddress }> => {
      if (patches.ok && (!failure || failure instanceof VcsRefusal)) return { version: await make(patches.value) };
      throw failure instanceof Error ? failure : new VcsRefusal('It has neither a branch nor patches.');
    };
    const branch = job.details.origin;
    const { version, origin } = await (branch
      ? make(branch).then((made) => ({ version: made, origin: branch }), fromPatches)
      : fromPatches());

    return async (transaction, locked) => {
      const request = requestOf(locked);
      const ends = {
        origin: origin && describeBranch(origin),
        target: describeBranch({ repository: repository.uri, ref: targetRef }),
      };
      const ticket = await this.patchSets.open(
        commandFor(transaction, request),
        offeredTicket(request, properties),
        ends,
        version,
      );
      await this.sealed.settle(transaction, tenant, request.activity, ticket.uri);
      return this.news.accepted(transaction, request, ticket, { result: ticket.uri });
    };
  }

  async fail(transaction: Transaction, job: Job, reason: string): Promise<Outcome> {
    await this.sealed.settle(transaction, job.tenant, requestOf(job).activity, null);
    return rejected(requestOf(job), reason);
  }
}

/** Adds a version to a merge request: from the patches in an Add, or from its branch after a push. */
@Injectable()
export class ReviseJob implements JobHandler<'revise' | 'refresh'> {
  readonly kinds = ['revise', 'refresh'] as const;

  constructor(
    private readonly items: Items,
    private readonly versions: Versions,
    private readonly patchSets: PatchSets,
    private readonly database: Database,
    private readonly news: ItemNews,
  ) {}

  async run(job: Job, repository: HostedRepository): Promise<Conclusion> {
    const ticket = await this.openTicket(job, this.database);
    const { origin, target } = ticket.properties.attachment;
    const sender = job.request?.activity.actor ?? ticket.properties.attributedTo;
    const patches = job.request && parsePatches(job.request.activity.document.object, sender);
    const from = patches?.ok ? patches.value : origin && addressOf(origin);
    if (!from) throw new VcsRefusal('It has no branch to fetch.');
    const earlier = await this.patchSets.latest(this.database, ticket);
    const proposal = {
      targetRef: addressOf(target).ref,
      title: titleOf(ticket.properties),
      sender,
      from,
      earlier,
    };
    const version = await this.versions.make(job, repository, proposal);

    // A push to another branch of the origin changes nothing, and must not undo patches that were added since.
    const isUnchanged = !job.request && version.head === (ticket.properties.fetchedHash ?? earlier.properties.hash);
    if (isUnchanged) await discard(repository, version.uri);

    return async (transaction, { actor: tracker, request }) => {
      const fetchedHash = request ? (ticket.properties.fetchedHash ?? earlier.properties.hash) : null;
      const current = await this.openTicket(job, transaction);
      if (isUnchanged) return this.items.update(transaction, current, { fetchFailure: null }).then(() => applied());
      const noted = await this.items.update(transaction, current, { fetchedHash: origin ? fetchedHash : null });
      await this.patchSets.revise(
        { transaction, tenant: job.tenant, resource: tracker, cause: { actor: sender, activity: request?.uri } },
        noted,
        version,
        sender,
      );
      const { uri } = version;
      return request
        ? this.news.accepted(transaction, request, ticket, { result: uri })
        : applied(newsOf(tracker, ticket, { type: 'Add', object: uri, target: ticket.uri }));
    };
  }

  /** After a push nobody waits for an answer, so the failure is shown on the merge request. */
  async fail(transaction: Transaction, { request, thread }: Job, reason: string): Promise<Outcome> {
    if (request) return rejected(request, reason);
    const ticket = await this.items.get<'Ticket'>(transaction, thread);
    if (ticket.state === 'open' && !ticket.deletedAt)
      await this.items.update(transaction, ticket, { fetchFailure: reason });
    return applied();
  }

  private async openTicket({ thread }: Job, session: Session): Promise<MergeRequest> {
    const ticket = await this.items.get(session, thread);
    if (ticket.deletedAt || !isMergeRequest(ticket) || ticket.state !== 'open')
      throw new VcsRefusal('That merge request is no longer open.');
    return ticket;
  }
}

@Injectable()
export class DiscardJob implements JobHandler<'discard'> {
  readonly kinds = ['discard'] as const;

  async run({ details }: Job<'discard'>, repository: HostedRepository): Promise<Conclusion> {
    for (const uri of details.versions) await discard(repository, uri);
    return () => Promise.resolve(applied());
  }
}

async function discard(repository: HostedRepository, version: string): Promise<void> {
  if ('git' in repository) return repository.git.setRef(refOfVersion(version), null);
  for (const kind of ['bundle', 'diff'] as const)
    await fs.rm(keptFileOf(repository.darcs, version, kind), { force: true });
}

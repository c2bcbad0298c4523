import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { escapeHtml, idOf, invalid, objectOf, type Parsed, parsed, textOf } from '#activitystreams';
import { type LocalActor, LocalActors, mintItemId, principalOf, slugOf } from '#federation';
import { printable } from '#platform';
import type { Session, Transaction } from '#store';
import { MERGE_REQUEST_REFS } from '#vcs';
import { RepositoryJobs } from '../../resources/repositories/repository-jobs.js';
import { type Item, Items, under } from '../items/items.js';
import { Approvals } from '../reviews/approvals.js';
import { addressOf, offerOf, PATCH_SET } from './merge-offer.js';

/** One version of a merge request, as the hook service made it. */
export interface Version {
  readonly uri: string;
  /** The commit of the target branch that it builds on. */
  readonly base?: string;
  readonly mediaType: string;
  readonly head: string;
  /** Newest first. */
  readonly patches: readonly { readonly hash: string; readonly title: string }[];
  /** The files in which it differs from the version before. Undefined if any may. */ readonly changedFiles:
    readonly string[] | undefined;
}

/** Each version keeps its commits under a ref of its own, which reviewers can fetch. */
export const refOfVersion = (uri: string): string => `${MERGE_REQUEST_REFS}/${slugOf(uri)}`;

export const baseOfVersion = ({ properties }: Item): string => textOf(objectOf(properties.target)?.hash) ?? '';

@Injectable()
export class PatchSets {
  constructor(
    private readonly actors: LocalActors,
    private readonly items: Items,
    private readonly approvals: Approvals,
    private readonly jobs: RepositoryJobs,
  ) {}

  latest(ticket: Item, session?: Session): Promise<Item> {
    return this.items.get(idOf(offerOf(ticket).object) ?? '', session);
  }

  /** The repository that a tracker merges into, while the two are linked. */
  async repositoryOf(
    session: Session,
    tenant: Tenant,
    tracker: LocalActor,
    ticket?: Item,
  ): Promise<Parsed<LocalActor>> {
    const uri = idOf(tracker.relations.tracksPatchesFor);
    if (uri === undefined || (ticket && addressOf(offerOf(ticket).target)?.repository !== uri))
      return invalid('This tracker is not linked to that repository.');
    const repository = await this.actors.byUri(tenant, uri, session);
    if (!repository) return invalid('This tracker can merge only into a repository on its own server.');
    if (repository.deletedAt || repository.profile.isArchived === true)
      return invalid('The repository is archived or deleted.');
    if (repository.relations.mirrors) return invalid('The repository is a mirror. Send this to its upstream.');
    // The other side of a link may not have heard yet that it has ended.
    if (principalOf(tracker.uri) !== uri && repository.relations.sendPatchesTo !== tracker.uri)
      return invalid('The repository does not send its patches to this tracker.');
    // Each shows the other's code: the tracker in its diffs, and the repository under its refs.
    if ((repository.visibility === 'private') !== (tracker.visibility === 'private'))
      return invalid('The repository and its tracker must both be private, or neither.');
    return parsed(repository);
  }

  /** Makes a version the latest. Approvals of earlier ones stop counting. */
  async add(
    transaction: Transaction,
    tracker: LocalActor,
    ticket: Item,
    version: Version,
    author: string,
  ): Promise<Item> {
    const { uri, base, head, mediaType, changedFiles } = version;
    const offer = offerOf(ticket);
    const patches = version.patches.map((patch) => ({ ...patch, uri: mintItemId(tracker) }));
    const earlier = await this.items.where(transaction, under(ticket, PATCH_SET));
    const properties = {
      attributedTo: author,
      totalItems: patches.length,
      orderedItems: patches.map((patch) => patch.uri),
      target: base && { type: 'Commit', context: addressOf(offer.target)?.repository, hash: base },
      hash: head,
      ref: base && refOfVersion(uri),
      previousVersions: earlier.map((each) => each.uri),
    };
    const set = await this.items.create(transaction, tracker, { uri, type: PATCH_SET, parent: ticket, properties });
    for (const { title, hash, uri } of patches) {
      const patch = { attributedTo: author, mediaType, hash, summary: escapeHtml(printable(title)) };
      await this.items.create(transaction, tracker, { uri, type: 'Patch', parent: set, properties: patch });
    }
    for (const each of earlier)
      await this.items.update(transaction, each, { previousVersions: null, currentVersion: uri });
    await this.approvals.outdateThreads(transaction, ticket, changedFiles);
    const mrDiff = { type: 'Link', mediaType: 'text/x-diff', href: `${uri}/diff` };
    await this.items.update(transaction, ticket, {
      attachment: { ...offer, object: uri, mrDiff, requiredApprovalsGiven: 0 },
      fetchFailure: null,
    });
    return set;
  }

  /** Lets git forget the commits of a merge request that is deleted. */
  async discard(transaction: Transaction, tenant: Tenant, tracker: LocalActor, ticket: Item): Promise<void> {
    const repository = await this.actors.byUri(
      tenant,
      addressOf(offerOf(ticket).target)?.repository ?? '',
      transaction,
    );
    const versions = (await this.items.where(transaction, under(ticket, PATCH_SET))).map(({ uri }) => uri);
    if (repository)
      await this.jobs.add(transaction, {
        kind: 'discard',
        repositoryId: repository.id,
        actorId: tracker.id,
        thread: ticket.uri,
        details: { versions },
      });
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { escapeHtml, invalid, type Parsed, parsed, principalOf } from '#activitystreams';
import { type LocalActor, LocalActors, mintItemId, slugOf } from '#federation';
import { type CommandContext, DomainEvents } from '#forgefed/engine';
import { printable } from '#platform';
import type { Session } from '#store';
import { MERGE_REQUEST_REFS } from '#vcs';
import { addressOf, type Item, type MergeRequest, type MergeRequestOffer, PATCH_SET } from '../items/item.js';
import { Items } from '../items/items.js';
import { Approvals } from '../reviews/approvals.js';
import { type NewTicket, Tickets } from '../tickets/tickets.js';

/** One version of a merge request, as the hook service made it. */
export interface Version {
  readonly uri: string;
  /** The commit of the target branch that it builds on. */
  readonly base?: string;
  readonly mediaType: string;
  readonly head: string;
  /** Newest first. */
  readonly patches: readonly { readonly hash: string; readonly title: string }[];
  /** The files in which it differs from the version before. Undefined if any may. */
  readonly changedFiles: readonly string[] | undefined;
}

/** Each version keeps its commits under a ref of its own, which reviewers can fetch. */
export const refOfVersion = (uri: string): string => `${MERGE_REQUEST_REFS}/${slugOf(uri)}`;

/** The commands that give a merge request its versions. */
@Injectable()
export class PatchSets {
  constructor(
    private readonly actors: LocalActors,
    private readonly items: Items,
    private readonly approvals: Approvals,
    private readonly tickets: Tickets,
    private readonly events: DomainEvents,
  ) {}

  latest(session: Session, ticket: MergeRequest): Promise<Item<typeof PATCH_SET>> {
    return this.items.live(session, ticket.properties.attachment.object, PATCH_SET);
  }

  /** The repository that a tracker merges into, while the two are linked. */
  async repositoryOf(
    session: Session,
    tenant: Tenant,
    tracker: LocalActor,
    ticket?: MergeRequest,
  ): Promise<Parsed<LocalActor>> {
    const uri = tracker.relations.tracksPatchesFor;
    if (uri === undefined || (ticket && addressOf(ticket.properties.attachment.target).repository !== uri))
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

  /** Opens a merge request with its first version. */
  async open(
    command: CommandContext,
    draft: NewTicket,
    ends: Pick<MergeRequestOffer, 'origin' | 'target'>,
    version: Version,
  ): Promise<MergeRequest> {
    const properties = { ...draft.properties, attachment: offerWith(ends, version) };
    const ticket = (await this.tickets.open(command, { ...draft, properties })) as MergeRequest;
    await this.store(command, ticket, version, properties.attributedTo, []);
    return ticket;
  }

  /** Makes a version the latest. Approvals of earlier ones stop counting. */
  async revise(command: CommandContext, ticket: MergeRequest, version: Version, author: string): Promise<void> {
    const { transaction } = command;
    const earlier = await this.items.of(transaction, ticket, PATCH_SET);
    await this.store(
      command,
      ticket,
      version,
      author,
      earlier.map(({ uri }) => uri),
    );
    for (const each of earlier)
      await this.items.update(transaction, each, { previousVersions: null, currentVersion: version.uri });
    await this.approvals.outdateThreads(transaction, ticket, version.changedFiles);
    await this.items.update(transaction, ticket, {
      attachment: offerWith(ticket.properties.attachment, version),
      fetchFailure: null,
    });
    await this.events.record(command, 'merge_request.revised', { uri: ticket.uri, version: version.uri });
  }

  private async store(
    { transaction, resource: tracker }: CommandContext,
    ticket: MergeRequest,
    version: Version,
    attributedTo: string,
    previousVersions: readonly string[],
  ): Promise<void> {
    const { uri, base, head, mediaType } = version;
    const patches = version.patches.map((patch) => ({ ...patch, uri: mintItemId(tracker) }));
    const context = addressOf(ticket.properties.attachment.target).repository;
    const properties = {
      attributedTo,
      totalItems: patches.length,
      orderedItems: patches.map((patch) => patch.uri),
      target: base === undefined ? undefined : ({ type: 'Commit', context, hash: base } as const),
      hash: head,
      ref: base && refOfVersion(uri),
      previousVersions,
    };
    const set = await this.items.create(transaction, tracker, { uri, type: PATCH_SET, parent: ticket, properties });
    for (const { title, hash, uri } of patches) {
      const patch = { attributedTo, mediaType, hash, summary: escapeHtml(printable(title)) };
      await this.items.create(transaction, tracker, { uri, type: 'Patch', parent: set, properties: patch });
    }
  }
}

function offerWith(
  { origin, target }: Pick<MergeRequestOffer, 'origin' | 'target'>,
  { uri }: Version,
): MergeRequestOffer {
  const mrDiff = { type: 'Link', mediaType: 'text/x-diff', href: `${uri}/diff` } as const;
  return { type: 'Offer', origin, target, object: uri, mrDiff, requiredApprovalsGiven: 0 };
}

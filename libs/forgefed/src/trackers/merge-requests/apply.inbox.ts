import { objectOf, textOf } from '#activitystreams';
import type { FetchContext, Fetched } from '#federation';
import {
  applied,
  denied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  itemOf,
  type Outcome,
  rejected,
} from '#forgefed/engine';
import { RepositoryJobs } from '#forgefed/resources';
import type { Transaction } from '#store';
import { addressOf, type BranchAddress, PATCH_SET, STALE } from '../items/item.js';
import { changing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { Approvals } from '../reviews/approvals.js';
import { BranchReader } from './branch-reader.js';
import { PatchSets } from './patch-sets.js';

type Checks = Fetched<{ address?: BranchAddress }> & { readonly lapsed: readonly string[] };

/** Names a merge request, or the very version that was reviewed. The hook service merges, and answers. */
@InboxRoute({ activity: 'Apply', recipient: 'PatchTracker', object: 'item', item: ['Ticket', PATCH_SET] })
export class ApplyInboxHandler implements InboxHandler<Checks> {
  readonly requires = changing('write');

  constructor(
    private readonly branches: BranchReader,
    private readonly patchSets: PatchSets,
    private readonly approvals: Approvals,
    private readonly items: Items,
    private readonly jobs: RepositoryJobs,
  ) {}

  async resolve(incoming: Incoming, fetchContext: FetchContext): Promise<Checks> {
    const { tenant, recipient, activity } = incoming;
    const lapsed = await this.approvals.lapsed(tenant, recipient, itemOf(incoming).topicUri);
    return { ...(await this.branches.read(fetchContext, activity.document.target, 'target', activity.actor)), lapsed };
  }

  async apply(transaction: Transaction, incoming: Incoming, found: Checks): Promise<Outcome> {
    const item = itemOf(incoming);
    const { tenant, recipient, activity, rowId } = incoming;
    const ticket = await this.items.mergeRequestOf(transaction, item);
    if (ticket.state !== 'open') return rejected(incoming, `That merge request is ${ticket.state} already.`);
    const offer = ticket.properties.attachment;
    const version = offer.object;
    if (item.type === PATCH_SET && item.uri !== version) return rejected(incoming, STALE);
    if (!found.ok) return denied(incoming, found);
    const target = addressOf(offer.target);
    const { repository = target.repository, ref = target.ref } = found.address ?? {};
    if (repository !== target.repository || ref !== target.ref)
      return rejected(
        incoming,
        `"target" must be that of the merge request: ${target.ref ?? ''} of ${target.repository}.`,
      );
    const obstacle = await this.approvals.obstacle(transaction, recipient, ticket, found.lapsed);
    if (obstacle) return rejected(incoming, obstacle);
    const linked = await this.patchSets.repositoryOf(transaction, tenant, recipient, ticket);
    if (!linked.ok) return rejected(incoming, linked.reason);

    await this.jobs.add(transaction, {
      kind: 'merge',
      repositoryId: linked.value.id,
      actorId: recipient.id,
      thread: ticket.uri,
      requestId: rowId,
      details: { version, expectedTip: textOf(objectOf(activity.document.target)?.hash) },
    });
    return applied();
  }
}

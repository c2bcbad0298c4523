import { Injectable } from '@nestjs/common';
import { idOf, objectOf, textOf } from '#activitystreams';
import type { FetchContext, Fetched } from '#federation';
import type { Transaction } from '#store';
import type { Role } from '../../access/roles.js';
import { applied, denied, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { type Checked, ItemHandler, onItem } from '../items/item-handler.js';
import type { Item } from '../items/items.js';
import { Approvals } from '../reviews/approvals.js';
import { BranchReader } from './branch-reader.js';
import { addressOf, type BranchAddress, offerOf, PATCH_SET } from './merge-offer.js';
import { PatchSets } from './patch-sets.js';

export const STALE = 'That patch set is stale: the merge request has a newer version.';

type Checks = Fetched<{ address?: BranchAddress }> & { readonly lapsed: readonly string[] };

/** Names a merge request, or the very version that was reviewed. The hook service merges, and answers. */
@Injectable()
export class ApplyInboxHandler extends ItemHandler<Checks> {
  readonly route = { activities: ['Apply'], recipients: ['PatchTracker'], when: onItem('Ticket', PATCH_SET) };

  constructor(
    private readonly branches: BranchReader,
    private readonly patchSets: PatchSets,
    private readonly approvals: Approvals,
  ) {
    super();
  }

  protected override async lookUp(
    { tenant, recipient, activity, item }: Incoming,
    fetchContext: FetchContext,
  ): Promise<Checks> {
    const lapsed = await this.approvals.lapsed(tenant, recipient, item?.topicUri ?? '');
    return { ...(await this.branches.read(fetchContext, activity.document.target, 'target', activity.actor)), lapsed };
  }

  protected roleFor = (): Role => 'write';

  protected async change(
    transaction: Transaction,
    incoming: Incoming,
    item: Item,
    { found }: Checked<Checks>,
  ): Promise<Outcome> {
    const { tenant, recipient, activity, rowId } = incoming;
    const ticket = await this.items.get(item.topicUri, transaction);
    if (ticket.state !== 'open') return rejected(incoming, `That merge request is ${ticket.state} already.`);
    const offer = offerOf(ticket);
    const version = idOf(offer.object) ?? '';
    if (item.type === PATCH_SET && item.uri !== version) return rejected(incoming, STALE);
    if (!found.ok) return denied(incoming, found);
    const target = addressOf(offer.target);
    const { repository = target?.repository, ref = target?.ref } = found.address ?? {};
    if (repository !== target?.repository || ref !== target?.ref)
      return rejected(
        incoming,
        `"target" must be that of the merge request: ${target?.ref ?? ''} of ${target?.repository ?? ''}.`,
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

import {
  applied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  itemOf,
  type Outcome,
  rejected,
  type Requirement,
} from '#forgefed/engine';
import { RepositoryJobs } from '#forgefed/resources';
import type { Transaction } from '#store';
import { changing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { parsePatches } from './merge-offer.js';
import { PatchSets } from './patch-sets.js';

@InboxRoute({ activity: 'Add', recipient: 'PatchTracker', item: 'Ticket', unless: { objectType: 'TicketDependency' } })
export class AddPatchesInboxHandler implements InboxHandler {
  readonly requires = ({ item, activity }: Incoming): Requirement =>
    changing(item?.author === activity.actor ? 'report' : 'write');

  constructor(
    private readonly patchSets: PatchSets,
    private readonly items: Items,
    private readonly jobs: RepositoryJobs,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const ticket = await this.items.mergeRequestOf(transaction, itemOf(incoming));
    const { tenant, recipient, activity, rowId } = incoming;
    if (ticket.state !== 'open') return rejected(incoming, `That merge request is ${ticket.state}.`);
    const patches = parsePatches(activity.document.object, activity.actor);
    if (!patches.ok) return rejected(incoming, patches.reason);
    const repository = await this.patchSets.repositoryOf(transaction, tenant, recipient, ticket);
    if (!repository.ok) return rejected(incoming, repository.reason);
    await this.jobs.add(transaction, {
      kind: 'revise',
      repositoryId: repository.value.id,
      actorId: recipient.id,
      thread: ticket.uri,
      requestId: rowId,
      details: {},
    });
    return applied();
  }
}

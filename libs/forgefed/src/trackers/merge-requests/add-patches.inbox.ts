import { Injectable } from '@nestjs/common';
import { objectOf, typeOf } from '#activitystreams';
import type { Transaction } from '#store';
import type { Role } from '../../access/roles.js';
import { applied, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { aboutItem, ItemHandler } from '../items/item-handler.js';
import type { Item } from '../items/items.js';
import { parsePatches } from './merge-offer.js';
import { PatchSets } from './patch-sets.js';

@Injectable()
export class AddPatchesInboxHandler extends ItemHandler {
  readonly route = {
    activities: ['Add'],
    recipients: ['PatchTracker'],
    when: (incoming: Incoming): boolean =>
      aboutItem('Ticket')(incoming) && typeOf(objectOf(incoming.activity.document.object)) !== 'TicketDependency',
  };

  constructor(private readonly patchSets: PatchSets) {
    super();
  }

  protected roleFor({ item, activity }: Incoming): Role {
    return item?.properties.attributedTo === activity.actor ? 'report' : 'write';
  }

  protected async change(transaction: Transaction, incoming: Incoming, ticket: Item): Promise<Outcome> {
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

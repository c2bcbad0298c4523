import { Injectable } from '@nestjs/common';
import { idOf, type JsonObject, objectOf, sameOrigin, typeOf } from '#activitystreams';
import type { FetchContext, Fetched } from '#federation';
import type { Transaction } from '#store';
import { Lookup } from '../../access/lookup/lookup.js';
import { TRACKERS } from '../../access/tie-kinds.js';
import {
  applied,
  type InboxHandler,
  type Incoming,
  type Outcome,
  refused,
  unfetched,
} from '../../engine/inbox/inbox-handler.js';
import { Lists } from '../../engine/lists.js';
import { Items } from '../items/items.js';

/** The dependency that another tracker's activity speaks of, and whether it now stands. */
function reportIn({ activity, antecedent }: Incoming): { uri: string | undefined; stands: boolean } | undefined {
  const { type, objectId, document } = activity;
  const isOfDependency = typeOf(objectOf((antecedent?.document ?? document).object)) === 'TicketDependency';
  if (type !== 'Accept') return isOfDependency ? { uri: objectId, stands: type === 'Add' } : undefined;
  if (antecedent?.type === 'Delete') return { uri: antecedent.objectId, stands: false };
  return antecedent?.type === 'Offer' && isOfDependency ? { uri: idOf(document.result), stands: true } : undefined;
}

/**
 * Keeps a ticket's `dependants`. The specification has the other tracker accept an Offer or a Delete that this one was
 * sent too. Bellows sends an Add or a Remove, which needs no earlier message.
 */
@Injectable()
export class DependantsInboxHandler implements InboxHandler<Fetched<{ document: JsonObject }> | undefined> {
  readonly route = {
    activities: ['Accept', 'Add', 'Remove'],
    recipients: TRACKERS,
    when: (incoming: Incoming): boolean => reportIn(incoming) !== undefined,
  };

  constructor(
    private readonly lookup: Lookup,
    private readonly items: Items,
    private readonly lists: Lists,
  ) {}

  async resolve(
    incoming: Incoming,
    fetchContext: FetchContext,
  ): Promise<Fetched<{ document: JsonObject }> | undefined> {
    const { uri = '', stands } = reportIn(incoming) ?? {};
    return stands && sameOrigin(uri, incoming.activity.actor)
      ? this.lookup.typed(fetchContext, uri, 'TicketDependency')
      : undefined;
  }

  async apply(
    transaction: Transaction,
    incoming: Incoming,
    found: Fetched<{ document: JsonObject }> | undefined,
  ): Promise<Outcome> {
    const {
      recipient,
      activity: { actor },
    } = incoming;
    const { uri = '', stands } = reportIn(incoming) ?? {};
    if (!stands) {
      for (const { list } of await this.lists.holding(transaction, recipient, uri))
        if (list.endsWith('/dependants')) await this.lists.remove(transaction, list, uri, actor);
      return applied();
    }
    if (!found) return refused('The dependency is not on the server of its actor.');
    if (!found.ok) return unfetched(found);
    const ticket = await this.items.find(recipient, idOf(found.document.object), transaction);
    const isActors =
      (idOf(found.document.managedBy) ?? actor) === actor && sameOrigin(idOf(found.document.subject) ?? '', actor);
    if (ticket?.type !== 'Ticket' || !isActors)
      return refused("It is no dependency of its actor's on a ticket of this tracker.");
    await this.lists.add(transaction, recipient, `${ticket.uri}/dependants`, uri, actor);
    return applied();
  }
}

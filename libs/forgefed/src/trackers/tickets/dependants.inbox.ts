import { idOf, sameOrigin } from '#activitystreams';
import type { FetchContext } from '#federation';
import { TRACKERS } from '#forgefed/access';
import {
  applied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  Lists,
  type Outcome,
  refused,
  unfetched,
} from '#forgefed/engine';
import { type Found, Lookup } from '#forgefed/resources';
import type { Transaction } from '#store';
import { Items } from '../items/items.js';

/** The dependency that another tracker's activity speaks of, and whether it now stands. */
function reportIn({ activity: { type, objectId, document }, antecedent }: Incoming): {
  uri: string | undefined;
  stands: boolean;
} {
  if (!antecedent) return { uri: objectId, stands: type === 'Add' };
  return antecedent.type === 'Delete'
    ? { uri: antecedent.objectId, stands: false }
    : { uri: idOf(document.result), stands: true };
}

/**
 * Keeps a ticket's `dependants`. The specification has the other tracker accept an Offer or a Delete that this one was
 * sent too. Bellows sends an Add or a Remove, which needs no earlier message.
 */
@InboxRoute(
  { activity: ['Add', 'Remove'], recipient: TRACKERS, objectType: 'TicketDependency' },
  { activity: 'Accept', recipient: TRACKERS, antecedent: 'Offer', objectType: 'TicketDependency' },
  { activity: 'Accept', recipient: TRACKERS, antecedent: 'Delete' },
)
export class DependantsInboxHandler implements InboxHandler<Found | undefined> {
  constructor(
    private readonly lookup: Lookup,
    private readonly items: Items,
    private readonly lists: Lists,
  ) {}

  async resolve(incoming: Incoming, fetchContext: FetchContext): Promise<Found | undefined> {
    const { uri, stands } = reportIn(incoming);
    return stands && uri !== undefined && sameOrigin(uri, incoming.activity.actor)
      ? this.lookup.typed(fetchContext, uri, 'TicketDependency')
      : undefined;
  }

  async apply(transaction: Transaction, incoming: Incoming, found: Found | undefined): Promise<Outcome> {
    const {
      recipient,
      activity: { actor },
    } = incoming;
    const { uri, stands } = reportIn(incoming);
    if (uri === undefined) return refused('It names no dependency.');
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

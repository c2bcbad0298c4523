import { differences, EDITS, objectOf } from '#activitystreams';
import type { FetchContext, Fetched } from '#federation';
import {
  checkAccess,
  commandFor,
  denied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  type Outcome,
  rejected,
  type Requirement,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { parseChanges } from '../items/forms.js';
import { itemDocument } from '../items/item-documents.js';
import { TICKET_FORM } from '../items/item-forms.js';
import { changing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';
import { milestoneNews, plannedChanges, type TicketPlan, TicketPlanning } from '../planning/ticket-planning.js';
import { Tickets } from './tickets.js';

const PLANNING = ['ticketMilestone', 'customFields'];

/** Its author can change its text. Its milestone and its fields, and anyone else's ticket, need `triage`. */
@InboxRoute({ activity: EDITS, object: 'item', item: 'Ticket' })
export class EditTicketInboxHandler implements InboxHandler<Fetched<TicketPlan>> {
  readonly requires = ({ item, activity }: Incoming): Requirement =>
    changing(item?.author === activity.actor ? 'report' : 'triage');

  constructor(
    private readonly items: Items,
    private readonly tickets: Tickets,
    private readonly planning: TicketPlanning,
    private readonly news: ItemNews,
  ) {}

  resolve({ activity }: Incoming, fetchContext: FetchContext): Promise<Fetched<TicketPlan>> {
    return this.planning.read(fetchContext, objectOf(activity.document.object) ?? {});
  }

  async apply(transaction: Transaction, incoming: Incoming, found: Fetched<TicketPlan>): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const ticket = await this.items.live(transaction, incoming.item?.uri, 'Ticket');
    const edit = objectOf(activity.document.object) ?? {};
    const replanned = Object.keys(differences(ticket.properties, edit)).filter((property) =>
      PLANNING.includes(property),
    );
    const forbidden = replanned.length > 0 && (await checkAccess(transaction, incoming, changing('triage')));
    if (forbidden) return forbidden;

    const text = parseChanges(TICKET_FORM, itemDocument(recipient, ticket), edit, PLANNING);
    if (!text.ok) return rejected(incoming, text.reason);
    if (ticket.isConfidential && replanned.includes('ticketMilestone'))
      return rejected(incoming, 'A milestone would list it, so a confidential ticket cannot have one.');
    const plan = replanned.length > 0 ? found : ({ ok: true, values: [] } as const);
    if (!plan.ok) return denied(incoming, plan);
    const planned = plannedChanges(recipient, ticket, plan);
    if (!planned.ok) return rejected(incoming, planned.reason);

    const edited = await this.tickets.edit(commandFor(transaction, incoming), ticket, {
      ...text.value,
      ...planned.value,
    });
    return this.news.accepted(
      transaction,
      incoming,
      ticket,
      {},
      ...milestoneNews(recipient, ticket, edited.properties.ticketMilestone),
    );
  }
}

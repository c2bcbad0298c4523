import { Injectable } from '@nestjs/common';
import { idOf, type JsonObject, objectOf, omit } from '#activitystreams';
import type { FetchContext, Fetched } from '#federation';
import type { Transaction } from '#store';
import type { Role } from '../../access/roles.js';
import { denied, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { differences, parseChanges } from '../items/forms.js';
import { itemDocument } from '../items/item-documents.js';
import { type Checked, EDITS, ItemHandler, onItem } from '../items/item-handler.js';
import type { Item } from '../items/items.js';
import { acceptedOpenly } from '../items/news.js';
import { milestoneNews, plannedChanges, type TicketPlan, TicketPlanning } from '../planning/ticket-planning.js';
import { TICKET } from './tickets.js';

const PLANNING = ['ticketMilestone', 'customFields'];

/** The planning properties that an Edit changes. */
function planningIn({ activity, item }: Incoming): JsonObject {
  const changed = differences(item?.properties ?? {}, objectOf(activity.document.object) ?? {});
  return omit(changed, ...Object.keys(changed).filter((property) => !PLANNING.includes(property)));
}

@Injectable()
export class EditTicketInboxHandler extends ItemHandler<Fetched<TicketPlan>> {
  readonly route = { activities: EDITS, when: onItem('Ticket') };

  constructor(private readonly planning: TicketPlanning) {
    super();
  }

  protected override lookUp(incoming: Incoming, fetchContext: FetchContext): Promise<Fetched<TicketPlan>> {
    return this.planning.read(fetchContext, objectOf(incoming.activity.document.object) ?? {});
  }

  protected roleFor(incoming: Incoming): Role {
    const isAuthor = incoming.item?.properties.attributedTo === incoming.activity.actor;
    return isAuthor && Object.keys(planningIn(incoming)).length === 0 ? 'report' : 'triage';
  }

  protected async change(
    transaction: Transaction,
    incoming: Incoming,
    ticket: Item,
    { found }: Checked<Fetched<TicketPlan>>,
  ): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const text = parseChanges(
      TICKET,
      itemDocument(recipient, ticket),
      objectOf(activity.document.object) ?? {},
      PLANNING,
    );
    if (!text.ok) return rejected(incoming, text.reason);
    if (ticket.isConfidential && Object.keys(planningIn(incoming)).includes('ticketMilestone'))
      return rejected(incoming, 'A milestone would list it, so a confidential ticket cannot have one.');
    // An author without `triage` can only have sent these back as they were.
    const plan = this.roleFor(incoming) === 'report' ? ({ ok: true, values: [] } as const) : found;
    if (!plan.ok) return denied(incoming, plan);
    const planned = plannedChanges(recipient, ticket, plan);
    if (!planned.ok) return rejected(incoming, planned.reason);
    const edited = await this.items.update(transaction, ticket, { ...text.value, ...planned.value });
    return acceptedOpenly(
      incoming,
      ticket,
      {},
      ...milestoneNews(recipient, ticket, idOf(edited.properties.ticketMilestone)),
    );
  }
}

import { type Activity, idOf, originOf } from '#activitystreams';
import { Forwarding } from '#federation';
import { Ties, TRACKERS } from '#forgefed/access';
import {
  accepted,
  applied,
  checkAccess,
  CHECKED_IN_APPLY,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  type Outcome,
  rejected,
  type Requirement,
  waiting,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { ConfidentialReaders } from '../items/confidential-readers.js';
import { ASSIGNMENT, type Item, type Ticket } from '../items/item.js';
import { changing } from '../items/item-roles.js';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';
import { Tickets } from './tickets.js';

const assignOf = ({ activity, antecedent }: Incoming): Activity => antecedent ?? activity;

/** Assign, the assignee's Accept or Reject of it, and its Undo. */
@InboxRoute(
  { activity: 'Assign', recipient: TRACKERS, item: 'Ticket' },
  { activity: 'Undo', recipient: TRACKERS, antecedent: 'Assign', item: 'Ticket' },
  // A team's member answers to the team, which then answers here.
  { activity: ['Accept', 'Reject'], recipient: TRACKERS, antecedent: 'Assign', object: 'sender', item: 'Ticket' },
)
export class AssignInboxHandler implements InboxHandler {
  readonly requires = ({ antecedent, activity }: Incoming): Requirement =>
    changing(antecedent?.objectId === activity.actor ? 'visit' : 'triage');
  readonly undoesOthers = true;

  constructor(
    private readonly tickets: Tickets,
    private readonly items: Items,
    private readonly readers: ConfidentialReaders,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const ticket = await this.items.live(transaction, incoming.item?.uri, 'Ticket');
    const { type } = incoming.activity;
    const assignee = assignOf(incoming).objectId;
    if (assignee === undefined || !originOf(assignee))
      return rejected(incoming, '"object" must be the id of a person or a team.');
    const standing = await this.items.byKey(transaction, ticket, ASSIGNMENT, assignee);
    if (type === 'Assign') return this.assign(transaction, incoming, ticket, assignee, standing);
    if (type === 'Undo' && !standing) return rejected(incoming, `${assignee} is not assigned to that ticket.`);
    if (!standing) return waiting('The Assign that it answers has not been applied.');
    if (type === 'Accept') return this.confirm(transaction, incoming, standing);
    await this.items.remove(transaction, standing);
    return type === 'Undo'
      ? this.news.accepted(transaction, incoming, ticket, { result: standing.uri, to: assignee })
      : applied();
  }

  private async assign(
    transaction: Transaction,
    incoming: Incoming,
    ticket: Ticket,
    assignee: string,
    standing: Item<typeof ASSIGNMENT> | undefined,
  ): Promise<Outcome> {
    const { recipient, activity } = incoming;
    if (ticket.isConfidential && !(await this.readers.of(transaction, recipient, ticket)).includes(assignee))
      return rejected(incoming, 'A confidential ticket can be assigned only to its author or a maintainer.');
    const properties = { subject: ticket.uri, relationship: 'assignedTo', object: assignee } as const;
    const assignment =
      standing ??
      (await this.items.create(transaction, recipient, {
        type: ASSIGNMENT,
        parent: ticket,
        key: assignee,
        state: 'pending',
        properties,
      }));
    if (assignment.state === 'open') return accepted(incoming, { result: assignment.uri });
    return assignee === activity.actor
      ? this.confirm(transaction, incoming, assignment)
      : this.news.accepted(transaction, incoming, ticket, { to: assignee });
  }

  private async confirm(
    transaction: Transaction,
    incoming: Incoming,
    assignment: Item<typeof ASSIGNMENT>,
  ): Promise<Outcome> {
    if (assignment.state === 'open') return applied();
    const { id, actor } = assignOf(incoming);
    await this.items.update(transaction, assignment, {}, 'open');
    await this.tickets.subscribe(transaction, incoming, assignment);
    return this.news.accepted(transaction, incoming, assignment, { object: id, result: assignment.uri, to: actor });
  }
}

/** A team is assigned once someone with `triage` in it agrees. */
@InboxRoute(
  { activity: 'Assign', recipient: 'Team', object: 'recipient' },
  { activity: ['Accept', 'Reject'], recipient: 'Team', antecedent: 'Assign', object: 'recipient' },
)
export class AssignTeamInboxHandler implements InboxHandler {
  readonly requires = CHECKED_IN_APPLY;

  constructor(
    private readonly ties: Ties,
    private readonly forwarding: Forwarding,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient: team, activity, antecedent, rowId } = incoming;
    if (!antecedent) {
      await this.forwarding.show(transaction, team, activity, rowId, await this.ties.admins(transaction, team));
      return applied();
    }
    // The tracker's own Accepts are news.
    if (idOf(activity.document.context) === idOf(antecedent.document.target)) return applied();
    const forbidden = await checkAccess(transaction, incoming, { role: 'triage', to: 'administer' });
    if (forbidden) return forbidden;
    const to = antecedent.audience.open.filter((uri) => uri !== team.uri && !uri.endsWith('/followers'));
    return accepted(incoming, {}, { from: team, document: { type: activity.type, to, object: antecedent.id } });
  }
}

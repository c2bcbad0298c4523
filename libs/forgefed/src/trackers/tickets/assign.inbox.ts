import { Injectable } from '@nestjs/common';
import { type Activity, idOf, originOf } from '#activitystreams';
import { Forwarding } from '#federation';
import type { Transaction } from '#store';
import type { Evidence } from '../../access/grants/chain-reader.js';
import { GuardedHandler } from '../../access/policy.js';
import type { Role } from '../../access/roles.js';
import { Ties } from '../../access/ties/ties.js';
import { accepted, applied, type Incoming, type Outcome, rejected, waiting } from '../../engine/inbox/inbox-handler.js';
import { aboutItem, ItemHandler } from '../items/item-handler.js';
import type { Item } from '../items/items.js';
import { acceptedOpenly } from '../items/news.js';
import { Confidants } from './confidants.js';
import { Tickets } from './tickets.js';

/** An assignment is a Relationship, which stays pending until its assignee agrees. */
const ASSIGNMENT = 'Relationship';

const assignOf = ({ activity, antecedent }: Incoming): Activity => antecedent ?? activity;

/** Assign, the assignee's Accept or Reject of it, and its Undo. */
@Injectable()
export class AssignInboxHandler extends ItemHandler {
  readonly route = {
    activities: ['Assign', 'Accept', 'Reject', 'Undo'],
    when: (incoming: Incoming): boolean => {
      const { type, objectId } = assignOf(incoming);
      // A team's member answers to the team, which then answers here.
      const isOthersAnswer =
        ['Accept', 'Reject'].includes(incoming.activity.type) && incoming.activity.actor !== objectId;
      return type === 'Assign' && aboutItem('Ticket')(incoming) && !isOthersAnswer;
    },
  };

  constructor(
    private readonly tickets: Tickets,
    private readonly confidants: Confidants,
  ) {
    super();
  }

  protected roleFor(incoming: Incoming): Role {
    return incoming.antecedent?.objectId === incoming.activity.actor ? 'visit' : 'triage';
  }

  protected async change(transaction: Transaction, incoming: Incoming, ticket: Item): Promise<Outcome> {
    const { type } = incoming.activity;
    const assignee = assignOf(incoming).objectId;
    if (assignee === undefined || !originOf(assignee))
      return rejected(incoming, '"object" must be the id of a person or a team.');
    const standing = await this.items.child(transaction, ticket, ASSIGNMENT, assignee);
    if (type === 'Assign') return this.assign(transaction, incoming, ticket, assignee, standing);
    if (type === 'Undo' && !standing) return rejected(incoming, `${assignee} is not assigned to that ticket.`);
    if (!standing) return waiting('The Assign that it answers has not been applied.');
    if (type === 'Accept') return this.confirm(transaction, incoming, standing);
    await this.items.remove(transaction, standing);
    return type === 'Undo' ? acceptedOpenly(incoming, ticket, { result: standing.uri, to: assignee }) : applied();
  }

  private async assign(
    transaction: Transaction,
    incoming: Incoming,
    ticket: Item,
    assignee: string,
    standing: Item | undefined,
  ): Promise<Outcome> {
    const { recipient, activity } = incoming;
    if (ticket.isConfidential && !(await this.confidants.of(transaction, recipient, ticket)).includes(assignee))
      return rejected(incoming, 'A confidential ticket can be assigned only to its author or a maintainer.');
    const properties = { subject: ticket.uri, relationship: 'assignedTo', object: assignee };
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
      : acceptedOpenly(incoming, ticket, { to: assignee });
  }

  private async confirm(transaction: Transaction, incoming: Incoming, assignment: Item): Promise<Outcome> {
    if (assignment.state === 'open') return applied();
    const { id, actor } = assignOf(incoming);
    await this.items.update(transaction, assignment, {}, 'open');
    await this.tickets.subscribe(transaction, incoming, assignment);
    return acceptedOpenly(incoming, assignment, { object: id, result: assignment.uri, to: actor });
  }
}

/** A team is assigned once someone with `triage` in it agrees. */
@Injectable()
export class AssignTeamInboxHandler extends GuardedHandler {
  readonly route = {
    activities: ['Assign', 'Accept', 'Reject'],
    recipients: ['Team'],
    when: (incoming: Incoming): boolean =>
      assignOf(incoming).type === 'Assign' && assignOf(incoming).objectId === incoming.recipient.uri,
  };

  constructor(
    private readonly ties: Ties,
    private readonly forwarding: Forwarding,
  ) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { recipient: team, activity, antecedent, rowId } = incoming;
    if (!antecedent) {
      await this.forwarding.show(transaction, team, activity, rowId, await this.ties.admins(transaction, team));
      return applied();
    }
    // The tracker's own Accepts are news.
    if (idOf(activity.document.context) === idOf(antecedent.document.target)) return applied();
    const forbidden = await this.access.forbids(transaction, incoming, 'triage', evidence);
    if (forbidden) return forbidden;
    const to = antecedent.audience.open.filter((uri) => uri !== team.uri && !uri.endsWith('/followers'));
    return accepted(incoming, {}, { from: team, document: { type: activity.type, to, object: antecedent.id } });
  }
}

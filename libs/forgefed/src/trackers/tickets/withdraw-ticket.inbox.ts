import { Injectable } from '@nestjs/common';
import { idOf } from '#activitystreams';
import { sql, type Transaction } from '#store';
import type { Role } from '../../access/roles.js';
import { TRACKERS } from '../../access/tie-kinds.js';
import { type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { RepositoryJobs } from '../../resources/repositories/repository-jobs.js';
import { RequestHandler } from '../items/item-handler.js';
import { under } from '../items/items.js';
import { Resolutions } from '../items/resolutions.js';

/** Closing needs `triage`, but an author can close their own ticket by taking back its Offer. */
@Injectable()
export class WithdrawTicketInboxHandler extends RequestHandler {
  readonly route = {
    activities: ['Undo'],
    objects: ['Offer'],
    recipients: TRACKERS,
    when: ({ recipient, antecedent }: Incoming): boolean => idOf(antecedent?.document.target) === recipient.uri,
  };

  constructor(
    private readonly resolutions: Resolutions,
    private readonly jobs: RepositoryJobs,
  ) {
    super();
  }

  protected roleFor = (): Role => 'report';

  protected async grant(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient, activity, antecedent } = incoming;
    const [ticket] = await this.items.where(
      transaction,
      sql`${under(recipient, 'Ticket')} AND key = ${antecedent?.id}`,
    );
    if (ticket?.properties.attributedTo !== activity.actor)
      return rejected(incoming, 'That Offer has opened no ticket of yours.');
    if (await this.jobs.isWaiting(transaction, ticket.uri, 'merge'))
      return rejected(incoming, 'The merge request is being merged.');
    return this.resolutions.set(transaction, incoming, ticket, 'closed');
  }
}

import { Injectable } from '@nestjs/common';
import { Accounts } from '#accounts';
import type { Transaction } from '#store';
import { type InboxHandler, type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { Resources } from './resources.js';

/** No Factory makes Factories. The instance actor does, for the tenant's admins. */
@Injectable()
export class CreateFactoryInboxHandler implements InboxHandler {
  readonly route = { activities: ['Create'], objects: ['Factory'], recipients: ['Application'] };

  constructor(
    private readonly accounts: Accounts,
    private readonly resources: Resources,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, activity } = incoming;
    if (await this.accounts.isAdmin(transaction, tenant, activity.actor))
      return this.resources.create(transaction, incoming, 'Factory');
    return rejected(incoming, `Only an admin of ${tenant.host} can create a Factory.`);
  }
}

import { Accounts } from '#accounts';
import { type InboxHandler, InboxRoute, type Incoming, type Outcome, rejected } from '#forgefed/engine';
import type { Transaction } from '#store';
import { Resources } from './resources.js';

/** No Factory makes Factories. The instance actor does, for the tenant's admins. */
@InboxRoute({ activity: 'Create', recipient: 'Application', objectType: 'Factory' })
export class CreateFactoryInboxHandler implements InboxHandler {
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

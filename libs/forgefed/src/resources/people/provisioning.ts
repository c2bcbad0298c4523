import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { type Account, Accounts, INSTANCE_HANDLE, type RegistrationPolicy, type Tenant, Tenants } from '#accounts';
import { CREATABLE_TYPES } from '#activitystreams';
import { type LocalActor, LocalActors, Outbox } from '#federation';
import { TieChanges, Ties } from '#forgefed/access';
import { Database, type Transaction } from '#store';
import { Feeds } from '../actors/feed-actors.js';
import { requireQuota } from '../actors/quotas.js';

/** Makes tenants and people, each with the actors and Grants that it needs to be of use at once. */
@Injectable()
export class Provisioning {
  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly accounts: Accounts,
    private readonly actors: LocalActors,
    private readonly ties: Ties,
    private readonly changes: TieChanges,
    private readonly outbox: Outbox,
    private readonly feeds: Feeds,
  ) {}

  createTenant(url: URL, registration?: RegistrationPolicy): Promise<Tenant> {
    return this.database.transaction(async (transaction) => {
      const tenant = await this.tenants.insert(transaction, url, registration);
      await this.actors.create(transaction, tenant, {
        type: 'Application',
        office: 'instance',
        handle: INSTANCE_HANDLE,
        profile: { name: tenant.host },
      });
      const profile = { name: `Factory of ${tenant.host}`, isArchived: false, availableActorTypes: CREATABLE_TYPES };
      await this.actors.create(transaction, tenant, { type: 'Factory', office: 'resident', profile });
      return tenant;
    });
  }

  /** Gives a verified account its Person, and the use of the resident Factories, or the charge of them for an admin. */
  async activate(transaction: Transaction, tenant: Tenant, account: Account): Promise<LocalActor> {
    await requireQuota(transaction, tenant, 'Person');
    const person = await this.actors.create(transaction, tenant, {
      type: 'Person',
      handle: account.username,
      profile: {},
    });
    await this.accounts.attachActor(transaction, account, person.id);
    await this.feeds.provide(transaction, tenant, person);
    await this.seat(transaction, tenant, person, account.isAdmin);
    return person;
  }

  /** Gives a person the role on each resident Factory that goes with their account, in place of the one that they had. */
  async seat(transaction: Transaction, tenant: Tenant, person: LocalActor, isAdmin: boolean): Promise<void> {
    for (const factory of await this.actors.inOffice(tenant, 'resident', transaction)) {
      await this.actors.lock(transaction, factory.id);
      // The person stands in for a request, and one request makes only one tie.
      const isFirst = !(await this.ties.byRequest(transaction, factory, person.uri));
      const trigger = { tenant, recipient: factory, uri: isFirst ? person.uri : `${person.uri}#${randomUUID()}` };
      await this.outbox.publishAll(
        transaction,
        tenant,
        await this.changes.admit(transaction, trigger, person.uri, isAdmin ? 'admin' : 'write'),
      );
    }
  }
}

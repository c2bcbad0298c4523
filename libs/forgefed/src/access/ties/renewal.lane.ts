import { Injectable } from '@nestjs/common';
import { Tenants } from '#accounts';
import { LocalActors, Outbox } from '#federation';
import { type Lane, type Next, Settings } from '#platform';
import { Database } from '#store';
import { Grants } from '../grants/grants.js';
import { Delegation } from './delegation.js';

/** Gives a Grant a successor when half of its life has passed. */
@Injectable()
export class RenewalLane implements Lane {
  readonly queue = 'renewal';
  readonly concurrency = 2;
  readonly sweepIntervalMs: number;

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly grants: Grants,
    private readonly delegation: Delegation,
    private readonly outbox: Outbox,
    { env }: Settings,
  ) {
    this.sweepIntervalMs = Math.min(env.BELLOWS_GRANT_LIFETIME / 10, 600_000);
  }

  async drain(key: string): Promise<Next> {
    const actor = await this.actors.byId(Number(key));
    if (!actor) return undefined;
    const tenant = await this.tenants.byId(actor.tenantId);
    await this.database.transaction(async (transaction) => {
      const issuer = (await this.actors.lock(transaction, actor.id)) ?? actor;
      await this.outbox.publishAll(
        transaction,
        tenant,
        await this.delegation.reconcile(transaction, tenant, issuer, {}),
      );
    });
    return undefined;
  }

  dueKeys(): Promise<string[]> {
    return this.grants.issuersWithGrantsDue();
  }
}

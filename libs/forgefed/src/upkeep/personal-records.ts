import { Injectable } from '@nestjs/common';
import { Accounts, type Tenant } from '#accounts';
import {
  ActivityLog,
  Deliveries,
  Following,
  InboxItems,
  InboxTasks,
  type LocalActor,
  ObjectStore,
  OutboxTasks,
  PeerRules,
} from '#federation';
import { HeldGrants } from '#forgefed/access';
import { SshKeys } from '#forgefed/resources';
import { Chunks } from '#forgefed/social';
import type { Transaction } from '#store';

/** Has each store erase what it keeps for a local person. */
@Injectable()
export class PersonalRecords {
  constructor(
    private readonly accounts: Accounts,
    private readonly log: ActivityLog,
    private readonly deliveries: Deliveries,
    private readonly inboxItems: InboxItems,
    private readonly inboxTasks: InboxTasks,
    private readonly outboxTasks: OutboxTasks,
    private readonly objects: ObjectStore,
    private readonly following: Following,
    private readonly rules: PeerRules,
    private readonly held: HeldGrants,
    private readonly sshKeys: SshKeys,
    private readonly chunks: Chunks,
  ) {}

  async erase(transaction: Transaction, tenant: Tenant, person: LocalActor): Promise<void> {
    for await (const sent of this.log.emptyAllOf(transaction, person))
      await this.deliveries.skipUnsent(transaction, 'activity', sent);
    // What was sent to nobody else here goes too.
    for await (const received of this.inboxItems.removeAllOf(transaction, person))
      await this.objects.removeBroughtBy(
        transaction,
        tenant,
        await this.log.removeUnshared(transaction, received, person),
      );
    for (const store of [this.inboxTasks, this.outboxTasks, this.sshKeys, this.following, this.held, this.rules])
      await store.removeAllOf(transaction, person);
    await this.chunks.release(transaction, person);
    await this.accounts.removeOf(transaction, person.id);
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { audienceOf, recipientsOf, withContext, withoutBlindRecipients, writeDocument } from '#activitystreams';
import type { Transaction } from '#store';
import { Acquaintances } from '../actors/acquaintances.js';
import { mintId } from '../ids.js';
import { OutboxTasks } from '../messages/outbox-tasks.js';
import { ActivityLog } from '../records/activity-log.js';
import type { Outgoing } from '../records/outgoing.js';
import { readershipOf } from '../records/readership.js';

export interface Published {
  readonly uri: string;
  readonly rowId: number;
}

/** The one door out. Publishing only writes rows, so no peer can fail or slow the work that caused it. */
@Injectable()
export class Outbox {
  constructor(
    private readonly acquaintances: Acquaintances,
    private readonly log: ActivityLog,
    private readonly tasks: OutboxTasks,
  ) {}

  async publishAll(transaction: Transaction, tenant: Tenant, all: readonly Outgoing[]): Promise<void> {
    for (const outgoing of all) await this.publish(transaction, tenant, outgoing);
  }

  /** The caller holds the sender's lock, or has just created the sender. */
  async publish(transaction: Transaction, tenant: Tenant, outgoing: Outgoing): Promise<Published> {
    const { from, document, isPublic, keyId, alsoReadableBy = [], isHarmless } = outgoing;
    const uri = document.id ?? mintId(tenant, 'activities');
    const audience = audienceOf(document);
    const readership = readershipOf({ ...audience, blind: [...audience.blind, ...alsoReadableBy] }, isPublic);
    const isPrivate = from.visibility === 'private';
    if (isPrivate || from.deletedAt) await this.acquaintances.add(transaction, from, recipientsOf(audience));
    const whole = { id: uri, ...document, actor: from.uri, published: new Date().toISOString() };
    const body = writeDocument(withContext(withoutBlindRecipients(whole)));
    const rowId = await this.tasks.add(
      transaction,
      from,
      { recipients: audience.open, blindRecipients: audience.blind, keyId, isScreened: isPrivate && !isHarmless },
      this.log.insertSql(from, uri, document.type, readership, body),
    );
    if (rowId === undefined) throw new Error(`${uri} was not stored.`);
    return { uri, rowId };
  }
}

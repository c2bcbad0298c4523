import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import {
  audienceOf,
  type JsonObject,
  recipientsOf,
  withContext,
  withoutBlindRecipients,
  writeDocument,
} from '#activitystreams';
import { sha256 } from '#http-signatures';
import { currentTrace, Queues } from '#platform';
import { sql, type Transaction } from '#store';
import { Acquaintances } from '../actors/acquaintances.js';
import type { LocalActor } from '../actors/local-actors.js';
import { mintId } from '../ids.js';
import { QUEUE } from '../lanes.js';
import { readershipOf } from '../records/readership.js';

/** An activity to publish. `id`, `actor`, `published` and `@context` are filled in. */
export interface Outgoing {
  readonly from: LocalActor;
  readonly document: JsonObject & { readonly type: string; readonly id?: string };
  /** Anyone may read it, although it does not address Public, which Vervis refuses. */
  readonly isPublic?: boolean;
  /** Retired keys that should sign it, instead of the current ones. */
  readonly keyId?: number;
  /** Those who may fetch it without being sent it. An origin stands for that server's instance actor. */
  readonly alsoReadableBy?: readonly string[];
  /** It says nothing private, so a private actor's followers get it whether or not they still have access. */
  readonly isHarmless?: boolean;
}

export interface Published {
  readonly uri: string;
  readonly rowId: number;
}

/** The one door out. Publishing only writes rows, so no peer can fail or slow the work that caused it. */
@Injectable()
export class Outbox {
  constructor(
    private readonly queues: Queues,
    private readonly acquaintances: Acquaintances,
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
    const { rowId } = await transaction.one<{ rowId: number }>(sql`
      WITH activity AS (
        INSERT INTO activities (tenant_id, uri, digest, type, actor_uri, local_actor_id, is_public, readers, body, trace)
        VALUES (${tenant.id}, ${uri}, ${sha256(body)}, ${document.type}, ${from.uri}, ${from.id},
          ${readership.isPublic}, ${readership.readers}, ${body}, ${currentTrace()})
        RETURNING id
      )
      INSERT INTO outbox_tasks (actor_id, activity_id, recipients, blind_recipients, key_id, is_screened)
      SELECT ${from.id}, id, ${audience.open}, ${audience.blind}, ${keyId}, ${isPrivate && !isHarmless} FROM activity
      RETURNING activity_id AS row_id`);
    transaction.afterCommit(() => this.queues.wake(QUEUE.outbox, [from.id]));
    return { uri, rowId };
  }
}

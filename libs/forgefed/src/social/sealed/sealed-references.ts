import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type Activity, idOf, idsOf, type JsonObject, many, objectOf, originOf } from '#activitystreams';
import { identityOf, peerKey } from '#federation';
import { Queues } from '#platform';
import { formatMagnet, isMagnet, parseMagnet } from '#sealed';
import { sql, type Transaction } from '#store';

export const CHUNK_FETCH_QUEUE = 'keeping';

const BRINGING = ['Create', 'Update', 'Offer', 'Announce'];
export const MAX_SEALED_REFERENCES = 100;

const canonical = (uri = ''): string[] => {
  const magnet = isMagnet(uri) ? parseMagnet(uri) : undefined;
  return magnet?.ok ? [formatMagnet(magnet.value)] : [];
};

/** The sealed content that an activity has as its object, or attaches. */
export function magnetsIn(document: JsonObject): string[] {
  const attachments = [document, objectOf(document.object)].flatMap((node) => many(node?.attachment));
  const uris = [...many(document.object), ...attachments].flatMap((value) => [
    idOf(value),
    ...idsOf(objectOf(value)?.url),
  ]);
  return [...new Set(uris.flatMap((uri) => canonical(uri)))];
}

/** Who has mentioned which sealed content, and in what. Its chunks are fetched, and kept for as long as any mention stands. */
@Injectable()
export class SealedReferences {
  constructor(private readonly queues: Queues) {}

  /** For an activity that has been published or applied. `made` is the ticket that it opened. */
  async note(transaction: Transaction, tenant: Tenant, activity: Activity, uri: string, made?: string): Promise<void> {
    const { type, actor, objectId, document } = activity;
    const magnets = BRINGING.includes(type) ? magnetsIn(document).slice(0, MAX_SEALED_REFERENCES) : [];
    const isReplacing = type === 'Update' || (type === 'Delete' && isMagnet(objectId));
    if (magnets.length === 0 && !isReplacing) return;

    const subject = made ?? canonical(objectId)[0] ?? objectId ?? uri;
    const [identity, origin] = [identityOf(actor, subject), originOf(actor) ?? ''];
    if (isReplacing)
      await transaction.run(sql`DELETE FROM sealed_mentions WHERE identity = ${identity} AND tenant_id = ${tenant.id}`);
    if (magnets.length === 0) return;
    await transaction.run(sql`
      WITH mentioned AS (
        INSERT INTO sealed_objects AS o (tenant_id, origin, magnet, activity_uri)
        SELECT ${tenant.id}, ${origin}, unnest(${magnets.sort()}::text[]), ${uri}
        ON CONFLICT (tenant_id, origin, magnet) DO UPDATE
          SET state = 'pending', activity_uri = excluded.activity_uri, attempts = 0, created_at = now(), retry_at = NULL
        RETURNING id
      )
      INSERT INTO sealed_mentions SELECT id, ${tenant.id}, ${actor}, ${subject}, ${identity} FROM mentioned ON CONFLICT DO NOTHING`);
    transaction.afterCommit(() => this.queues.wake(CHUNK_FETCH_QUEUE, [peerKey({ tenantId: tenant.id, origin })]));
  }

  /** What an Offer mentioned belongs from its Accept on to what was made of it, and after a Reject to nothing. */
  async settle(
    transaction: Transaction,
    tenant: Tenant,
    { type, actor, document }: Activity,
    offer: Activity | undefined,
  ): Promise<void> {
    if (offer?.type !== 'Offer' || idOf(offer.document.target) !== actor || magnetsIn(offer.document).length === 0)
      return;
    const own = sql`identity = ${identityOf(offer.actor, offer.id ?? '')} AND tenant_id = ${tenant.id}`;
    if (type === 'Reject') await transaction.run(sql`DELETE FROM sealed_mentions WHERE ${own}`);
    if (type === 'Accept')
      await transaction.run(
        sql`UPDATE sealed_mentions SET subject_uri = coalesce(${idOf(document.result)}, subject_uri) WHERE ${own}`,
      );
  }

  async forget(transaction: Transaction, tenant: Tenant, author: string): Promise<void> {
    await transaction.run(sql`DELETE FROM sealed_mentions WHERE tenant_id = ${tenant.id} AND author_uri = ${author}`);
  }
}

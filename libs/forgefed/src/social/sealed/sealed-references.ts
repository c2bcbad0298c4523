import type { Tenant } from '#accounts';
import { type Activity, idOf, idsOf, type JsonObject, many, objectOf } from '#activitystreams';
import { identityOf } from '#federation';
import {
  type ActivityObserver,
  GuardsOutbox,
  invalidActivity,
  type Observed,
  ObservesActivities,
  type OutboxGuard,
} from '#forgefed/engine';
import { formatMagnet, isMagnet, parseMagnet } from '#sealed';
import { deleteBatch, type Session, sql, type Transaction } from '#store';
import { SealedObjects } from './sealed-objects.js';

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

const subjectOf = ({ objectId }: Activity, uri: string): string => canonical(objectId)[0] ?? objectId ?? uri;

/** Who has mentioned which sealed content, and in what. Its chunks are fetched, and kept for as long as any mention stands. */
@ObservesActivities
export class SealedReferences implements ActivityObserver {
  constructor(private readonly objects: SealedObjects) {}

  async observe(transaction: Transaction, observed: Observed): Promise<void> {
    const {
      tenant,
      activity: { type, actor, document },
      antecedent,
    } = observed;
    if (antecedent?.type !== 'Offer') return this.note(transaction, observed);
    const made = type === 'Reject' ? null : type === 'Accept' ? idOf(document.result) : undefined;
    if (made !== undefined && idOf(antecedent.document.target) === actor)
      await this.settle(transaction, tenant, antecedent, made);
  }

  /** What a request mentioned belongs from its Accept on to what was made of it, and after a Reject to nothing. */
  async settle(transaction: Transaction, tenant: Tenant, request: Activity, made: string | null): Promise<void> {
    if (request.id === undefined || magnetsIn(request.document).length === 0) return;
    const own = sql`identity = ${identityOf(request.actor, subjectOf(request, request.id))} AND tenant_id = ${tenant.id}`;
    await transaction.run(
      made === null
        ? sql`DELETE FROM sealed_mentions WHERE ${own}`
        : sql`UPDATE sealed_mentions SET subject_uri = ${made} WHERE ${own}`,
    );
  }

  async forget(transaction: Transaction, tenant: Tenant, author: string): Promise<void> {
    await transaction.run(sql`DELETE FROM sealed_mentions WHERE tenant_id = ${tenant.id} AND author_uri = ${author}`);
  }

  prune(session: Session): Promise<boolean> {
    const isInDeleted = sql`
      EXISTS (SELECT FROM objects o WHERE (o.tenant_id, o.uri) = (sealed_mentions.tenant_id, subject_uri) AND deleted_at IS NOT NULL)
      OR EXISTS (SELECT FROM items WHERE uri = subject_uri AND deleted_at IS NOT NULL)`;
    return deleteBatch(session, sql`sealed_mentions`, sql`object_id, identity`, isInDeleted);
  }

  private async note(transaction: Transaction, { tenant, activity, uri, result }: Observed): Promise<void> {
    const { type, actor, objectId, document } = activity;
    const magnets = BRINGING.includes(type) ? magnetsIn(document).slice(0, MAX_SEALED_REFERENCES) : [];
    const isReplacing = type === 'Update' || (type === 'Delete' && isMagnet(objectId));
    if (magnets.length === 0 && !isReplacing) return;
    const subject = result ?? subjectOf(activity, uri);
    const identity = identityOf(actor, subject);
    if (isReplacing)
      await transaction.run(sql`DELETE FROM sealed_mentions WHERE identity = ${identity} AND tenant_id = ${tenant.id}`);
    if (magnets.length === 0) return;
    const ids = await this.objects.add(
      transaction,
      { tenantId: tenant.id, origin: new URL(actor).origin },
      magnets,
      uri,
    );
    await transaction.run(sql`
      INSERT INTO sealed_mentions SELECT unnest(${ids}::bigint[]), ${tenant.id}, ${actor}, ${subject}, ${identity} ON CONFLICT DO NOTHING`);
  }
}

@GuardsOutbox
export class SealedReferenceLimit implements OutboxGuard {
  check({ document }: Activity): void {
    if (magnetsIn(document).length > MAX_SEALED_REFERENCES)
      throw invalidActivity(
        `An activity can refer to at most ${MAX_SEALED_REFERENCES} sealed files, since no more would be kept.`,
      );
  }
}

import { Injectable } from '@nestjs/common';
import { idsOf, type JsonObject, sameOrigin, typeOf } from '#activitystreams';
import { DocumentFetcher, type FetchContext, type Fetched, ObjectStore } from '#federation';
import type { Transaction } from '#store';
import {
  applied,
  type InboxHandler,
  type Incoming,
  type Outcome,
  refused,
  unfetched,
} from '../../engine/inbox/inbox-handler.js';
import { ActorChanges } from '../../upkeep/departures.js';

type Referenced = Fetched<{ id: string; document: JsonObject }> | undefined;

/** Keeps the current state of a remote Note or similar object. An Update that overtakes its Create stands in for it. */
@Injectable()
export class WriteObjectInboxHandler implements InboxHandler<Referenced> {
  readonly route = { activities: ['Create', 'Update'] };
  readonly touchesOnlyObject = true;

  constructor(
    private readonly objects: ObjectStore,
    private readonly fetcher: DocumentFetcher,
    private readonly actorChanges: ActorChanges,
  ) {}

  async resolve(
    { tenant, activity: { actor, object, objectId } }: Incoming,
    fetchContext: FetchContext,
  ): Promise<Referenced> {
    if (object || objectId === undefined || tenant.owns(actor) || !sameOrigin(objectId, actor)) return undefined;
    return this.fetcher.fetch(fetchContext, objectId);
  }

  async apply(transaction: Transaction, incoming: Incoming, referenced: Referenced): Promise<Outcome> {
    const { tenant, activity, rowId } = incoming;
    const { actor, objectId, audience } = activity;
    // A local author's outbox has stored it, and an object without an id is not one that can change.
    if (tenant.owns(actor) || (objectId === undefined && activity.object)) return applied();
    if (referenced && !referenced.ok) return unfetched(referenced);
    const document = activity.object ?? (referenced?.id === objectId ? referenced?.document : undefined);
    if (!document || objectId === undefined)
      return refused('Its object is missing, or is not on the origin of its actor.');
    if (objectId === actor) return this.actorChanges.update(transaction, incoming, document);

    const authors = idsOf(document.attributedTo);
    if (authors.length > 0 && !authors.includes(actor)) return refused('Its object is attributed to another actor.');
    const object = { uri: objectId, type: typeOf(document) ?? 'Object', ownerUri: actor, document, version: rowId };
    const result = await this.objects.put(transaction, tenant, {
      ...object,
      isPublic: audience.isPublic,
      readers: null,
    });
    if (result === 'stored') return applied();
    return refused(result === 'deleted' ? 'Its object has been deleted.' : 'Its object belongs to another actor.');
  }
}

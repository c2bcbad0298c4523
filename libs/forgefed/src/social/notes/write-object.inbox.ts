import { idOf, idsOf, type JsonObject, parseActor, sameOrigin, typeOf } from '#activitystreams';
import { DocumentFetcher, type FetchContext, type Fetched, Forwarding, ObjectStore, RemoteActors } from '#federation';
import { HOSTED_RESOURCES, TRACKERS } from '#forgefed/access';
import {
  applied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  MAGNET,
  type Outcome,
  refused,
  unfetched,
} from '#forgefed/engine';
import type { Transaction } from '#store';

type Referenced = Fetched<{ id: string; document: JsonObject }> | undefined;

/** Keeps the current state of a remote Note or similar object. An Update that overtakes its Create stands in for it. */
@InboxRoute(
  {
    activity: 'Create',
    unless: [
      { recipient: ['Factory', ...TRACKERS] },
      { recipient: 'Application', objectType: 'Factory' },
      { objectType: MAGNET },
    ],
  },
  {
    activity: 'Update',
    unless: [
      { object: 'item' },
      { object: 'recipient', recipient: HOSTED_RESOURCES },
      { object: 'other', recipient: TRACKERS },
    ],
  },
)
export class WriteObjectInboxHandler implements InboxHandler<Referenced> {
  constructor(
    private readonly objects: ObjectStore,
    private readonly fetcher: DocumentFetcher,
    private readonly remoteActors: RemoteActors,
    private readonly forwarding: Forwarding,
  ) {}

  touchesOnly(incoming: Incoming): string | undefined {
    return localParentOf(incoming) === undefined ? incoming.activity.objectId : undefined;
  }

  async resolve(
    { tenant, activity: { actor, object, objectId } }: Incoming,
    fetchContext: FetchContext,
  ): Promise<Referenced> {
    if (object || objectId === undefined || tenant.owns(actor) || !sameOrigin(objectId, actor)) return undefined;
    return this.fetcher.fetch(fetchContext, objectId);
  }

  async apply(transaction: Transaction, incoming: Incoming, referenced: Referenced): Promise<Outcome> {
    const outcome = await this.write(transaction, incoming, referenced);
    if (outcome.kind === 'applied') await this.relay(transaction, incoming);
    return outcome;
  }

  private async write(transaction: Transaction, incoming: Incoming, referenced: Referenced): Promise<Outcome> {
    const { tenant, activity, rowId } = incoming;
    const { actor, objectId, audience } = activity;
    // A local author's outbox has stored it, and an object without an id is not one that can change.
    if (tenant.owns(actor) || (objectId === undefined && activity.object)) return applied();
    if (referenced && !referenced.ok) return unfetched(referenced);
    const document = activity.object ?? (referenced?.id === objectId ? referenced?.document : undefined);
    if (!document || objectId === undefined)
      return refused('Its object is missing, or is not on the origin of its actor.');
    if (objectId === actor) return this.updateActor(transaction, incoming, document);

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

  /** It holds for the whole tenant, whichever inbox hears first. */
  private async updateActor(
    transaction: Transaction,
    { tenant, activity, receivedAt }: Incoming,
    document: JsonObject,
  ): Promise<Outcome> {
    const actor = parseActor(document);
    if (!actor.ok) return refused(actor.reason);
    await this.remoteActors.update(transaction, tenant, activity.actor, document, receivedAt);
    return applied();
  }

  /** Mastodon sends a reply only to whoever wrote the comment, or to the feed that told of the ticket. They pass it on to the tracker. */
  private async relay(transaction: Transaction, incoming: Incoming): Promise<void> {
    const { tenant, recipient, activity, rowId } = incoming;
    const parent = await this.objects.find(tenant, localParentOf(incoming), transaction);
    const tracker = parent?.ownerUri === recipient.uri ? idOf(parent.document.trackedBy) : undefined;
    if (tracker !== undefined) await this.forwarding.show(transaction, recipient, activity, rowId, [tracker]);
  }
}

/** What a public Note replies to, if that is on this tenant. */
function localParentOf({ tenant, activity: { object, audience } }: Incoming): string | undefined {
  const parent = audience.isPublic && typeOf(object) === 'Note' ? idOf(object?.inReplyTo) : undefined;
  return parent !== undefined && tenant.owns(parent) ? parent : undefined;
}

import type { Tenant } from '#accounts';
import { idOf, type JsonObject, sameOrigin } from '#activitystreams';
import { failedForGood, type FetchContext, type LocalActor, ObjectStore } from '#federation';
import { TRACKERS } from '#forgefed/access';
import {
  accepted,
  applied,
  checkAccess,
  CHECKED_IN_APPLY,
  commandFor,
  denied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  type Outcome,
  refused,
  rejected,
  UNTYPED,
  waiting,
} from '#forgefed/engine';
import { type Found, Lookup } from '#forgefed/resources';
import type { Transaction } from '#store';
import type { DeletedItem, Item } from '../items/item.js';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';
import { Tickets } from '../tickets/tickets.js';
import { commentingOn, isMeantFor } from './comment-rules.js';
import { CommentStore } from './comment-store.js';
import { Comments } from './comments.js';

/** A Note on a ticket or a review thread, or in reply to a comment on one. */
@InboxRoute({ activity: 'Create', recipient: TRACKERS, objectType: ['Note', UNTYPED] })
export class CommentInboxHandler implements InboxHandler<Found> {
  readonly requires = CHECKED_IN_APPLY;

  constructor(
    private readonly lookup: Lookup,
    private readonly items: Items,
    private readonly store: CommentStore,
    private readonly comments: Comments,
    private readonly tickets: Tickets,
    private readonly objects: ObjectStore,
    private readonly news: ItemNews,
  ) {}

  async resolve({ activity: { actor, object, objectId: id } }: Incoming, fetchContext: FetchContext): Promise<Found> {
    if (id === undefined || !sameOrigin(id, actor))
      return failedForGood("A comment needs an id on its author's server.");
    return object ? { ok: true, id, document: object } : this.lookup.typed(fetchContext, id, 'Note');
  }

  async apply(transaction: Transaction, incoming: Incoming, found: Found): Promise<Outcome> {
    const { tenant, recipient, activity, rowId } = incoming;
    const { actor, audience } = activity;
    if (!found.ok) return denied(incoming, found);
    const { id: uri, document: note } = found;
    const topic = await this.topicOf(transaction, tenant, recipient, note);
    const lost = 'It replies to nothing that this tracker knows.';
    if (!topic) return idOf(note.inReplyTo) ? waiting(lost, rejected(incoming, lost)) : applied();
    if (idOf(note.context) !== topic.uri && !isMeantFor(recipient.uri, activity))
      return refused('It is a private reply.');

    const forbidden = await checkAccess(transaction, incoming, commentingOn(topic));
    if (forbidden) return forbidden;
    if ((idOf(note.attributedTo) ?? actor) !== actor)
      return rejected(incoming, '"attributedTo" must be the actor that sends the comment.');
    const copy = { uri, type: 'Note', ownerUri: actor, isPublic: audience.isPublic, readers: null, version: rowId };
    if (
      !tenant.owns(actor) &&
      (await this.objects.put(transaction, tenant, { ...copy, document: { ...note, attributedTo: actor } })) !==
        'stored'
    )
      return refused('Its object has been deleted, or belongs to another actor.');

    await this.comments.add(commandFor(transaction, incoming), { uri, authorUri: actor, topicUri: topic.uri });
    await this.tickets.subscribe(transaction, incoming, topic);
    await this.news.passOn(transaction, incoming, topic);
    return accepted(incoming);
  }

  /** What it replies to decides, since Mastodon uses `context` for a conversation of its own. */
  private async topicOf(
    transaction: Transaction,
    tenant: Tenant,
    tracker: LocalActor,
    note: JsonObject,
  ): Promise<Item | DeletedItem | undefined> {
    const parent = idOf(note.inReplyTo);
    const feedNote = parent && tenant.owns(parent) ? await this.objects.find(tenant, parent, transaction) : undefined;
    const find = (uri: string | undefined): ReturnType<Items['find']> => this.items.find(tracker, uri, transaction);
    const topic =
      (await find(feedNote ? idOf(feedNote.document.trackedAs) : parent)) ??
      (await find((await this.store.find(transaction, tracker, parent))?.topicUri ?? idOf(note.context)));
    // A reply to a review or a patch is a comment on its merge request.
    return topic && topic.type !== 'ReviewThread' ? this.items.get(transaction, topic.topicUri) : topic;
  }
}

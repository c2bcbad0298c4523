import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { idOf, type JsonObject, sameOrigin } from '#activitystreams';
import { failedForGood, type FetchContext, type Fetched, type LocalActor, ObjectStore } from '#federation';
import type { Transaction } from '#store';
import { isShownWidely, NOT_FOR_ALL, roleOn } from '../../access/confidentiality.js';
import { Access } from '../../access/grants/access.js';
import { Lookup } from '../../access/lookup/lookup.js';
import { TRACKERS } from '../../access/tie-kinds.js';
import {
  accepted,
  applied,
  denied,
  type InboxHandler,
  type Incoming,
  type Outcome,
  refused,
  rejected,
  waiting,
} from '../../engine/inbox/inbox-handler.js';
import { UNTYPED } from '../../engine/routing/router.js';
import type { Checked } from '../items/item-handler.js';
import { type Item, Items } from '../items/items.js';
import { Tickets } from '../tickets/tickets.js';
import { Comments, isMeantFor } from './comments.js';

type Note = Fetched<{ document: JsonObject }>;

/** A Note on a ticket or a review thread, or in reply to a comment on one. */
@Injectable()
export class CommentInboxHandler implements InboxHandler<Checked<Note>> {
  readonly route = { activities: ['Create'], objects: ['Note', UNTYPED], recipients: TRACKERS };

  constructor(
    private readonly access: Access,
    private readonly lookup: Lookup,
    private readonly items: Items,
    private readonly comments: Comments,
    private readonly tickets: Tickets,
    private readonly objects: ObjectStore,
  ) {}

  async resolve(incoming: Incoming, fetchContext: FetchContext): Promise<Checked<Note>> {
    const { actor, object, objectId = '' } = incoming.activity;
    const evidence = await this.access.evidence(incoming);
    if (!sameOrigin(objectId, actor))
      return { evidence, found: failedForGood("A comment needs an id on its author's server.") };
    return {
      evidence,
      found: object ? { ok: true, document: object } : await this.lookup.typed(fetchContext, objectId, 'Note'),
    };
  }

  async apply(transaction: Transaction, incoming: Incoming, { evidence, found }: Checked<Note>): Promise<Outcome> {
    const { tenant, recipient, activity, rowId } = incoming;
    const { actor, objectId: uri = '', audience } = activity;
    if (!found.ok) return denied(incoming, found);
    const note = found.document;
    const topic = await this.topicOf(transaction, tenant, recipient, note);
    const lost = 'It replies to nothing that this tracker knows.';
    if (!topic) return idOf(note.inReplyTo) ? waiting(lost, rejected(incoming, lost)) : applied();
    if (idOf(note.context) !== topic.uri && !isMeantFor(recipient.uri, activity))
      return refused('It is a private reply.');

    const forbidden = await this.access.forbids(transaction, incoming, roleOn(topic, actor, 'report'), evidence);
    if (forbidden) return forbidden;
    if (topic.isConfidential && isShownWidely(audience)) return rejected(incoming, NOT_FOR_ALL);
    if (recipient.profile.isArchived === true) return rejected(incoming, 'It is archived, and takes no comments.');
    if (topic.deletedAt) return rejected(incoming, 'That has been deleted.');
    if ((idOf(note.attributedTo) ?? actor) !== actor)
      return rejected(incoming, '"attributedTo" must be the actor that sends the comment.');

    const copy = { uri, type: 'Note', ownerUri: actor, isPublic: audience.isPublic, readers: null, version: rowId };
    if (
      !tenant.owns(actor) &&
      (await this.objects.put(transaction, tenant, { ...copy, document: { ...note, attributedTo: actor } })) !==
        'stored'
    )
      return refused('Its object has been deleted, or belongs to another actor.');
    await this.comments.add(transaction, recipient, topic, uri, actor);
    await this.tickets.subscribe(transaction, incoming, topic);
    return { ...accepted(incoming), topic, event: { type: 'comment.created', ticket: topic, comment: note } };
  }

  /** What it replies to decides, since Mastodon uses `context` for a conversation of its own. */
  private async topicOf(
    transaction: Transaction,
    tenant: Tenant,
    tracker: LocalActor,
    note: JsonObject,
  ): Promise<Item | undefined> {
    const parent = idOf(note.inReplyTo);
    const feedNote = parent && tenant.owns(parent) ? await this.objects.find(tenant, parent, transaction) : undefined;
    const topic =
      (await this.items.find(tracker, idOf(feedNote ? feedNote.document.trackedAs : parent), transaction)) ??
      (await this.comments.find(transaction, tracker, parent))?.topic ??
      (await this.items.find(tracker, idOf(note.context), transaction));
    // A reply to a review or a patch is a comment on its merge request.
    return topic && topic.type !== 'ReviewThread' ? this.items.get(topic.topicUri, transaction) : topic;
  }
}

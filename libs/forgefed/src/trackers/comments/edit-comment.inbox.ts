import {
  EDITS,
  idOf,
  type JsonObject,
  type Parsed,
  parsed,
  parseText,
  typeOf,
  withoutUndefined,
  withText,
} from '#activitystreams';
import { ObjectStore } from '#federation';
import { TRACKERS } from '#forgefed/access';
import {
  accepted,
  applied,
  checkAccess,
  CHECKED_IN_APPLY,
  commandFor,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  NONE,
  type Outcome,
  rejected,
  UNTYPED,
  waiting,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';
import { commentingOn, NOT_ITS_AUTHOR } from './comment-rules.js';
import { CommentStore } from './comment-store.js';
import { Comments } from './comments.js';

/** Only its author edits a comment. */
@InboxRoute({
  activity: EDITS,
  recipient: TRACKERS,
  sender: NONE,
  object: 'other',
  objectType: ['Note', 'Tombstone', UNTYPED],
})
export class EditCommentInboxHandler implements InboxHandler {
  readonly requires = CHECKED_IN_APPLY;

  constructor(
    private readonly store: CommentStore,
    private readonly comments: Comments,
    private readonly items: Items,
    private readonly objects: ObjectStore,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, activity, rowId } = incoming;
    const { type, actor, object, objectId } = activity;
    const comment = await this.store.find(transaction, recipient, objectId);
    if (!comment)
      return typeOf(object) === 'Note' && idOf(object?.inReplyTo)
        ? waiting('The comment that it changes has not arrived.')
        : applied();
    if (comment.authorUri !== actor) return rejected(incoming, NOT_ITS_AUTHOR);
    const topic = await this.items.get(transaction, comment.topicUri);
    const forbidden = await checkAccess(transaction, incoming, commentingOn(topic));
    if (forbidden) return forbidden;
    const stored = await this.objects.find(tenant, comment.uri, transaction);
    if (!object || !stored || stored.isDeleted)
      return rejected(incoming, '"object" must hold the new text of a comment that stands.');

    const document = tenant.owns(actor)
      ? undefined
      : type === 'Update'
        ? parsed(object)
        : withNewText(stored.document, object);
    if (document?.ok === false) return rejected(incoming, document.reason);
    await this.comments.edit(
      commandFor(transaction, incoming),
      comment,
      document && { document: document.value, version: rowId },
    );
    await this.news.passOn(transaction, incoming, topic);
    return accepted(incoming);
  }
}

/** An Update holds the whole Note, and an Edit only what changes. */
function withNewText(note: JsonObject, { content, source, mediaType }: JsonObject): Parsed<JsonObject> {
  const edited = withText(note, withoutUndefined({ content, source, mediaType }));
  const text = content === undefined ? parseText(edited) : parsed({});
  return text.ok ? parsed({ ...edited, ...text.value }) : text;
}

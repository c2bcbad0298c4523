import { sameOrigin } from '#activitystreams';
import { ObjectStore } from '#federation';
import { PLANNERS, TRACKERS } from '#forgefed/access';
import {
  accepted,
  applied,
  commandFor,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  MAGNET,
  type Outcome,
  refused,
  rejected,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { Items } from '../items/items.js';
import { ItemNews } from '../items/news.js';
import { NOT_ITS_AUTHOR } from './comment-rules.js';
import { CommentStore } from './comment-store.js';
import { Comments } from './comments.js';

/** Only its author deletes a comment. They need no role for that, and can do it in an archived tracker. */
@InboxRoute({
  activity: 'Delete',
  recipient: TRACKERS,
  object: 'other',
  unless: [{ objectType: ['Branch', MAGNET] }, { sender: PLANNERS }],
})
export class DeleteCommentInboxHandler implements InboxHandler {
  constructor(
    private readonly store: CommentStore,
    private readonly comments: Comments,
    private readonly items: Items,
    private readonly objects: ObjectStore,
    private readonly news: ItemNews,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const {
      tenant,
      recipient,
      activity: { actor, objectId },
    } = incoming;
    const comment = await this.store.find(transaction, recipient, objectId);
    if (!comment) {
      if (objectId === undefined || !sameOrigin(objectId, actor))
        return refused('Its object is not on the origin of its actor.');
      // It may not have come yet, and must stay deleted when it does.
      if (!tenant.owns(actor)) await this.objects.bury(transaction, tenant, objectId, actor);
      return applied();
    }
    if (comment.authorUri !== actor) return rejected(incoming, NOT_ITS_AUTHOR);
    await this.comments.remove(commandFor(transaction, incoming), comment);
    await this.news.passOn(transaction, incoming, await this.items.get(transaction, comment.topicUri));
    return accepted(incoming);
  }
}

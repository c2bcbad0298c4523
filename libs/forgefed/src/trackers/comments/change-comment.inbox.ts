import { Injectable } from '@nestjs/common';
import { idOf, omit, parsed, parseText, sameOrigin, typeOf, withoutUndefined } from '#activitystreams';
import { actorIdIn, ObjectStore } from '#federation';
import type { Transaction } from '#store';
import { roleOn } from '../../access/confidentiality.js';
import type { Evidence } from '../../access/grants/chain-reader.js';
import { GuardedHandler } from '../../access/policy.js';
import { TRACKERS } from '../../access/tie-kinds.js';
import { accepted, applied, type Incoming, type Outcome, rejected, waiting } from '../../engine/inbox/inbox-handler.js';
import { UNTYPED } from '../../engine/routing/router.js';
import { withText } from '../items/forms.js';
import { EDITS } from '../items/item-handler.js';
import { Comments } from './comments.js';

/** Only its author edits or deletes a comment. They need no role to delete it. */
@Injectable()
export class ChangeCommentInboxHandler extends GuardedHandler {
  readonly route = {
    activities: [...EDITS, 'Delete'],
    objects: ['Note', 'Tombstone', UNTYPED],
    recipients: TRACKERS,
    when: ({ recipient, activity: { actor, objectId = actor } }: Incoming): boolean =>
      objectId !== actor &&
      actorIdIn(objectId) !== recipient.uri &&
      !Object.values(recipient.relations).includes(actor),
  };

  constructor(
    private readonly comments: Comments,
    private readonly objects: ObjectStore,
  ) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { tenant, recipient, activity, rowId } = incoming;
    const { type, actor, object, objectId: uri = '' } = activity;
    const comment = await this.comments.find(transaction, recipient, uri);
    if (comment && comment.author !== actor) return rejected(incoming, 'Only its author can change a comment.');
    if (type === 'Delete') {
      // Also of one that has not come, so that it stays deleted when it does.
      if (sameOrigin(uri, actor) && !tenant.owns(actor)) await this.objects.bury(transaction, tenant, uri, actor);
      return comment ? { ...accepted(incoming), topic: comment.topic } : applied();
    }
    // A tracker also hears of changes to other things, such as the milestones of its roadmap.
    if (!comment)
      return typeOf(object) === 'Note' && idOf(object?.inReplyTo)
        ? waiting('The comment that it changes has not arrived.')
        : applied();
    const forbidden = await this.access.forbids(
      transaction,
      incoming,
      roleOn(comment.topic, actor, 'report'),
      evidence,
    );
    if (forbidden) return forbidden;
    const stored = await this.objects.find(tenant, uri, transaction);
    if (!object || !stored || stored.isDeleted)
      return rejected(incoming, '"object" must hold the new text of a comment that stands.');
    if (!tenant.owns(actor)) {
      const edited = withText(
        stored.document,
        withoutUndefined({ content: object.content, source: object.source, mediaType: object.mediaType }),
      );
      const text = type === 'Update' || object.content !== undefined ? parsed({}) : parseText(edited);
      if (!text.ok) return rejected(incoming, text.reason);
      const document = type === 'Update' ? object : { ...edited, ...text.value };
      await this.objects.put(transaction, tenant, {
        ...stored,
        document: { updated: new Date().toISOString(), ...omit(document, 'attributedTo'), attributedTo: actor },
        version: rowId,
      });
    }
    return { ...accepted(incoming), topic: comment.topic };
  }
}

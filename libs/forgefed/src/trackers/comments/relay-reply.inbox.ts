import { Injectable } from '@nestjs/common';
import { idOf } from '#activitystreams';
import { Forwarding, ObjectStore } from '#federation';
import type { Transaction } from '#store';
import type { InboxHandler, Incoming, Outcome } from '../../engine/inbox/inbox-handler.js';
import { FEED } from '../../resources/actors/feed-actors.js';
import { WriteObjectInboxHandler } from '../../social/notes/write-object.inbox.js';

/** Mastodon sends a reply only to whoever wrote the comment, or to the feed that told of the ticket. Their server passes it on to the tracker. */
@Injectable()
export class RelayReplyInboxHandler implements InboxHandler {
  readonly route = {
    activities: ['Create', 'Update'],
    objects: ['Note'],
    recipients: ['Person', FEED],
    when: ({ tenant, activity: { object, audience } }: Incoming): boolean =>
      audience.isPublic && tenant.owns(idOf(object?.inReplyTo) ?? ''),
  };

  constructor(
    private readonly writer: WriteObjectInboxHandler,
    private readonly objects: ObjectStore,
    private readonly forwarding: Forwarding,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, activity, rowId } = incoming;
    const outcome = await this.writer.apply(transaction, incoming, undefined);
    const parent = await this.objects.find(tenant, idOf(activity.object?.inReplyTo) ?? '', transaction);
    const tracker = parent?.ownerUri === recipient.uri ? idOf(parent.document.trackedBy) : undefined;
    if (outcome.kind === 'applied' && tracker !== undefined)
      await this.forwarding.show(transaction, recipient, activity, rowId, [tracker]);
    return outcome;
  }
}

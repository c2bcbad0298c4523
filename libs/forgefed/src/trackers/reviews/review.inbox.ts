import { Injectable } from '@nestjs/common';
import { idOf, type Json, objectOf } from '#activitystreams';
import { ObjectStore } from '#federation';
import type { Transaction } from '#store';
import type { Role } from '../../access/roles.js';
import { type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { Comments } from '../comments/comments.js';
import { type Checked, ItemHandler, offering } from '../items/item-handler.js';
import type { Item } from '../items/items.js';
import { acceptedOpenly } from '../items/news.js';
import { STALE } from '../merge-requests/apply.inbox.js';
import { offerOf, PATCH_SET } from '../merge-requests/merge-offer.js';
import { Tickets } from '../tickets/tickets.js';
import { APPROVAL, Approvals } from './approvals.js';
import { parseReview } from './review-form.js';

@Injectable()
export class ReviewInboxHandler extends ItemHandler {
  readonly route = { activities: ['Offer'], recipients: ['PatchTracker'], when: offering('Review') };

  constructor(
    private readonly approvals: Approvals,
    private readonly tickets: Tickets,
    private readonly comments: Comments,
    private readonly objects: ObjectStore,
  ) {
    super();
  }

  protected roleFor({ activity }: Incoming): Role {
    return objectOf(activity.document.object)?.reviewIsBinding === true ? 'write' : 'report';
  }

  protected async change(
    transaction: Transaction,
    incoming: Incoming,
    item: Item,
    { evidence }: Checked<undefined>,
  ): Promise<Outcome> {
    const {
      recipient,
      activity: { actor, document },
    } = incoming;
    const ticket = await this.items.get(item.topicUri, transaction);
    if (ticket.state !== 'open') return rejected(incoming, `That merge request is ${ticket.state}.`);
    const offered = parseReview(objectOf(document.object) ?? {}, actor);
    if (!offered.ok) return rejected(incoming, offered.reason);
    const { verdict, summary, threads } = offered.value;
    const version = idOf(offerOf(ticket).object);
    if ((offered.value.version ?? version) !== version || (item.type === PATCH_SET && item.uri !== version))
      return rejected(incoming, STALE);
    const isOwn = [ticket, await this.items.get(version ?? '', transaction)].some(
      ({ properties }) => properties.attributedTo === actor,
    );
    if (isOwn && offered.value.isBinding)
      return rejected(incoming, 'A review of your own merge request, or of your own patches, cannot be binding.');
    const notWriter = await this.access.forbids(transaction, incoming, 'write', evidence);
    if (notWriter?.kind === 'waiting') return notWriter;
    const reviewIsBinding = offered.value.isBinding ?? (!isOwn && !notWriter);

    const properties = { attributedTo: actor, verdict, reviewIsBinding, object: version, attachment: summary };
    const review = await this.items.create(transaction, recipient, { type: 'Review', parent: ticket, properties });
    const created: Item[] = [];
    for (const { quote, comment } of threads) {
      const thread = { attributedTo: actor, target: quote, object: comment };
      created.push(
        await this.items.create(transaction, recipient, { type: 'ReviewThread', parent: review, properties: thread }),
      );
      await this.listComment(transaction, incoming, created.at(-1) ?? review, comment);
    }
    // A remark leaves an earlier verdict standing.
    const earlier = (await this.items.child(transaction, ticket, APPROVAL, actor))?.properties.approvalStatus;
    const keepsVerdict = verdict === 'remark' && (earlier === 'approve' || earlier === 'revise');
    const standing = keepsVerdict
      ? {}
      : {
          approvalStatus: verdict,
          reviewIsBinding,
          object: version,
          attachment: review.uri,
          capability: document.capability ?? null,
        };
    await this.approvals.set(transaction, recipient, ticket, actor, { ...standing, newReviewInProgress: false });
    await this.tickets.subscribe(transaction, incoming, ticket);
    return acceptedOpenly(incoming, ticket, { result: review.uri });
  }

  /** A top comment that the reviewer has sent here heads its thread's replies. Others are fetched from their author. */
  private async listComment(
    transaction: Transaction,
    { tenant, recipient, activity }: Incoming,
    thread: Item,
    comment: Json | undefined,
  ): Promise<void> {
    const note = typeof comment === 'string' ? await this.objects.find(tenant, comment, transaction) : undefined;
    if (note?.ownerUri === activity.actor)
      await this.comments.add(transaction, recipient, thread, note.uri, activity.actor);
  }
}

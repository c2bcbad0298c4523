import { Injectable } from '@nestjs/common';
import { ObjectStore } from '#federation';
import { type CommandContext, DomainEvents } from '#forgefed/engine';
import { Comments } from '../comments/comments.js';
import type { Item, MergeRequest } from '../items/item.js';
import { Items } from '../items/items.js';
import { Approvals } from './approvals.js';
import type { OfferedReview } from './review-form.js';

export interface NewReview extends Pick<OfferedReview, 'verdict' | 'summary' | 'threads'> {
  readonly reviewer: string;
  readonly isBinding: boolean;
  /** The Grant that makes it binding, which is checked again before a merge. */
  readonly capability?: string | undefined;
}

/** The command that reviews the latest version of a merge request. */
@Injectable()
export class Reviews {
  constructor(
    private readonly items: Items,
    private readonly approvals: Approvals,
    private readonly comments: Comments,
    private readonly objects: ObjectStore,
    private readonly events: DomainEvents,
  ) {}

  async submit(command: CommandContext, ticket: MergeRequest, draft: NewReview): Promise<Item<'Review'>> {
    const { transaction, resource: tracker } = command;
    const { reviewer: attributedTo, verdict, isBinding: reviewIsBinding, summary, threads, capability = null } = draft;
    const { object } = ticket.properties.attachment;
    const review = await this.items.create(transaction, tracker, {
      type: 'Review',
      parent: ticket,
      properties: { attributedTo, verdict, reviewIsBinding, object, attachment: summary },
    });
    await this.events.record(command, 'merge_request.reviewed', { uri: ticket.uri, review: review.uri });
    for (const { quote, comment } of threads) {
      const properties = { attributedTo, target: quote, object: comment };
      await this.listComment(
        command,
        await this.items.create(transaction, tracker, { type: 'ReviewThread', parent: review, properties }),
      );
    }

    // A remark leaves an earlier verdict standing.
    const earlier = await this.approvals.statusOf(transaction, ticket, attributedTo);
    const keepsVerdict = verdict === 'remark' && (earlier === 'approve' || earlier === 'revise');
    const standing = keepsVerdict
      ? {}
      : { approvalStatus: verdict, reviewIsBinding, object, attachment: review.uri, capability };
    await this.approvals.set(transaction, tracker, ticket, attributedTo, { ...standing, newReviewInProgress: false });
    return review;
  }

  /** A top comment that the reviewer has sent here heads its thread's replies. Others are fetched from their author. */
  private async listComment(
    command: CommandContext,
    { uri: topicUri, properties: { object: uri, attributedTo: authorUri } }: Item<'ReviewThread'>,
  ): Promise<void> {
    if (typeof uri !== 'string') return;
    const note = await this.objects.find(command.tenant, uri, command.transaction);
    if (note?.ownerUri === authorUri) await this.comments.add(command, { uri, authorUri, topicUri });
  }
}

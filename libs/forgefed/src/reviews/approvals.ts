import { Injectable } from '@nestjs/common';
import { type JsonObject, objectOf, textOf } from '#activitystreams';
import type { LocalActor } from '#federation';
import { Session, sql, Transaction } from '#store';
import { type Item, Items, under } from '../items/items.js';
import { offerOf } from '../merge-requests/merge-offer.js';

export const APPROVAL = 'Approval';

export const approvalsNeededBy = ({ profile }: LocalActor): number =>
  typeof profile.requiredApprovals === 'number' ? profile.requiredApprovals : 0;

/** Where each reviewer stands on a merge request. An Approval's `object` is the version that its verdict is about. */
@Injectable()
export class Approvals {
  constructor(private readonly items: Items) {}

  /** Makes or changes a reviewer's Approval, and counts again. */
  async set(
    transaction: Transaction,
    tracker: LocalActor,
    ticket: Item,
    reviewer: string,
    changes: JsonObject,
  ): Promise<Item> {
    const standing = await this.items.child(transaction, ticket, APPROVAL, reviewer);
    const properties = {
      attributedTo: reviewer,
      approvalStatus: 'awaiting',
      reviewIsBinding: false,
      reviewIsRequested: false,
      ...changes,
    };
    const approval = await (standing
      ? this.items.update(transaction, standing, changes)
      : this.items.create(transaction, tracker, { type: APPROVAL, parent: ticket, key: reviewer, properties }));
    const { given } = await this.tally(transaction, ticket);
    await this.items.update(transaction, ticket, { attachment: { ...offerOf(ticket), requiredApprovalsGiven: given } });
    return approval;
  }

  /** Why the reviews do not allow a merge yet. */
  async obstacle(session: Session, tracker: LocalActor, ticket: Item): Promise<string | undefined> {
    const needed = approvalsNeededBy(tracker);
    const { given, objector } = await this.tally(session, ticket);
    if (given < needed) return `It needs binding approvals of its latest version: it has ${given} of ${needed}.`;
    return needed > 0 && objector
      ? `${objector} has asked for changes. They must approve, or their review be dismissed.`
      : undefined;
  }

  async outdateThreads(transaction: Transaction, ticket: Item, changedFiles: readonly string[]): Promise<void> {
    for (const thread of await this.items.where(
      transaction,
      sql`topic_uri = ${ticket.uri} AND type = 'ReviewThread'`,
    )) {
      const quote = objectOf(thread.properties.target);
      if (changedFiles.includes(textOf(quote?.cqFile) ?? ''))
        await this.items.update(transaction, thread, { target: { ...quote, cqOutdated: true } });
    }
  }

  private async tally(session: Session, ticket: Item): Promise<{ given: number; objector: string | null | undefined }> {
    const binding = (await this.items.where(session, under(ticket, APPROVAL))).filter(
      ({ properties }) => properties.reviewIsBinding,
    );
    const latest = offerOf(ticket).object;
    return {
      given: binding.filter(({ properties }) => properties.approvalStatus === 'approve' && properties.object === latest)
        .length,
      objector: binding.find(({ properties }) => properties.approvalStatus === 'revise')?.key,
    };
  }
}

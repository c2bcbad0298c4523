import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type Changes, idOf, patched } from '#activitystreams';
import type { LocalActor } from '#federation';
import { Access } from '#forgefed/access';
import { Database, type Session, type Transaction } from '#store';
import { approvalsNeededBy, type Item, type ItemProperties, type MergeRequest } from '../items/item.js';
import { Items } from '../items/items.js';

/** Where each reviewer stands on a merge request. */
@Injectable()
export class Approvals {
  constructor(
    private readonly database: Database,
    private readonly items: Items,
    private readonly access: Access,
  ) {}

  /** Makes or changes a reviewer's Approval, and counts again. */
  async set(
    transaction: Transaction,
    tracker: LocalActor,
    ticket: MergeRequest,
    reviewer: string,
    changes: Changes<ItemProperties['Approval']>,
  ): Promise<Item<'Approval'>> {
    const standing = await this.items.byKey(transaction, ticket, 'Approval', reviewer);
    const initial = {
      attributedTo: reviewer,
      approvalStatus: 'awaiting',
      reviewIsBinding: false,
      reviewIsRequested: false,
    } as const;
    const approval = await (standing
      ? this.items.update(transaction, standing, changes)
      : this.items.create(transaction, tracker, {
          type: 'Approval',
          parent: ticket,
          key: reviewer,
          properties: patched<ItemProperties['Approval']>(initial, changes),
        }));
    const { given } = await this.tally(transaction, ticket);
    await this.items.update(transaction, ticket, {
      attachment: { ...ticket.properties.attachment, requiredApprovalsGiven: given },
    });
    return approval;
  }

  async statusOf(
    session: Session,
    ticket: MergeRequest,
    reviewer: string,
  ): Promise<ItemProperties['Approval']['approvalStatus'] | undefined> {
    return (await this.items.byKey(session, ticket, 'Approval', reviewer))?.properties.approvalStatus;
  }

  /** For a handler's first step: the binding reviewers who have lost `write` since. */
  async lapsed(tenant: Tenant, tracker: LocalActor, topicUri: string): Promise<string[]> {
    if (approvalsNeededBy(tracker) === 0) return [];
    const lapsed: string[] = [];
    for (const { properties } of await this.items.within(this.database, topicUri, 'Approval')) {
      const { attributedTo, reviewIsBinding, capability } = properties;
      if (
        reviewIsBinding &&
        (await this.access.check(tenant, tracker, attributedTo, 'write', idOf(capability)))?.isFinal
      )
        lapsed.push(attributedTo);
    }
    return lapsed;
  }

  /** Why the reviews do not allow a merge yet. */
  async obstacle(
    session: Session,
    tracker: LocalActor,
    ticket: MergeRequest,
    lapsed: readonly string[],
  ): Promise<string | undefined> {
    const needed = approvalsNeededBy(tracker);
    const { given, objector } = await this.tally(session, ticket, lapsed);
    if (given < needed) return `It needs binding approvals of its latest version: it has ${given} of ${needed}.`;
    return needed > 0 && objector
      ? `${objector} has asked for changes. They must approve, or their review be dismissed.`
      : undefined;
  }

  async outdateThreads(
    transaction: Transaction,
    ticket: MergeRequest,
    changedFiles: readonly string[] | undefined,
  ): Promise<void> {
    for (const thread of await this.items.within(transaction, ticket.uri, 'ReviewThread')) {
      const quote = thread.properties.target;
      if (changedFiles?.includes(quote.cqFile) ?? true)
        await this.items.update(transaction, thread, { target: { ...quote, cqOutdated: true } });
    }
  }

  private async tally(
    session: Session,
    ticket: MergeRequest,
    lapsed: readonly string[] = [],
  ): Promise<{ given: number; objector: string | undefined }> {
    const binding = (await this.items.of(session, ticket, 'Approval'))
      .map(({ properties }) => properties)
      .filter(({ attributedTo, reviewIsBinding }) => reviewIsBinding && !lapsed.includes(attributedTo));
    const latest = ticket.properties.attachment.object;
    return {
      given: binding.filter(({ approvalStatus, object }) => approvalStatus === 'approve' && object === latest).length,
      objector: binding.find(({ approvalStatus }) => approvalStatus === 'revise')?.attributedTo,
    };
  }
}

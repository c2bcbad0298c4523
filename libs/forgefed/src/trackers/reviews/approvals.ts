import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { idOf, type JsonObject, objectOf, textOf } from '#activitystreams';
import type { LocalActor } from '#federation';
import { Database, type Session, sql, type Transaction } from '#store';
import { Access } from '../../access/grants/access.js';
import { type Item, Items, under } from '../items/items.js';
import { offerOf } from '../merge-requests/merge-offer.js';

export const APPROVAL = 'Approval';

export const approvalsNeededBy = ({ profile }: LocalActor): number =>
  typeof profile.requiredApprovals === 'number' ? profile.requiredApprovals : 0;

/** Where each reviewer stands on a merge request. An Approval's `object` is the version that its verdict is about. */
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

  /** For a handler's first step: the binding reviewers who have lost `write` since. */
  async lapsed(tenant: Tenant, tracker: LocalActor, topicUri: string): Promise<string[]> {
    const lapsed: string[] = [];
    for (const { key, properties } of approvalsNeededBy(tracker) > 0
      ? await this.items.where(this.database, sql`topic_uri = ${topicUri} AND type = ${APPROVAL}`)
      : []) {
      if (
        key &&
        properties.reviewIsBinding &&
        (await this.access.check(tenant, tracker, key, 'write', idOf(properties.capability)))?.isFinal
      )
        lapsed.push(key);
    }
    return lapsed;
  }

  /** Why the reviews do not allow a merge yet. */
  async obstacle(
    session: Session,
    tracker: LocalActor,
    ticket: Item,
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
    ticket: Item,
    changedFiles: readonly string[] | undefined,
  ): Promise<void> {
    for (const thread of await this.items.where(
      transaction,
      sql`topic_uri = ${ticket.uri} AND type = 'ReviewThread'`,
    )) {
      const quote = objectOf(thread.properties.target);
      if (changedFiles?.includes(textOf(quote?.cqFile) ?? '') ?? true)
        await this.items.update(transaction, thread, { target: { ...quote, cqOutdated: true } });
    }
  }

  private async tally(
    session: Session,
    ticket: Item,
    lapsed: readonly string[] = [],
  ): Promise<{ given: number; objector: string | null | undefined }> {
    const binding = (await this.items.where(session, under(ticket, APPROVAL))).filter(
      ({ key, properties }) => properties.reviewIsBinding && !lapsed.includes(key ?? ''),
    );
    const latest = offerOf(ticket).object;
    return {
      given: binding.filter(({ properties }) => properties.approvalStatus === 'approve' && properties.object === latest)
        .length,
      objector: binding.find(({ properties }) => properties.approvalStatus === 'revise')?.key,
    };
  }
}

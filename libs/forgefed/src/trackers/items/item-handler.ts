import { Inject } from '@nestjs/common';
import { idOf, objectOf, typeOf } from '#activitystreams';
import type { FetchContext } from '#federation';
import type { Transaction } from '#store';
import { isShownWidely, NOT_FOR_ALL, roleOn } from '../../access/confidentiality.js';
import { Access } from '../../access/grants/access.js';
import type { Evidence } from '../../access/grants/chain-reader.js';
import type { Role } from '../../access/roles.js';
import { type InboxHandler, type Incoming, type Outcome, rejected, waiting } from '../../engine/inbox/inbox-handler.js';
import type { Route } from '../../engine/routing/router.js';
import { RepositoryJobs } from '../../resources/repositories/repository-jobs.js';
import { type Item, Items } from './items.js';

/** A route condition: the activity is about one of the recipient's items of these types. */
export const aboutItem =
  (...types: readonly string[]) =>
  ({ item }: Incoming): boolean =>
    types.includes(item?.type ?? '');

/** The same, where that item is its very object, or that of the activity which it undoes. */
export const onItem =
  (...types: readonly string[]) =>
  (incoming: Incoming): boolean =>
    aboutItem(...types)(incoming) && (incoming.antecedent ?? incoming.activity).objectId === incoming.item?.uri;

/** The specification's older examples say Update, and Vervis says Patch. */
export const EDITS = ['Edit', 'Update', 'Patch'];

/** A route condition: the activity offers the recipient a new object of this type. */
export const offering =
  (type: string) =>
  ({ recipient, activity: { document } }: Incoming): boolean =>
    idOf(document.target) === recipient.uri && typeOf(objectOf(document.object)) === type;

export interface Checked<Found> {
  readonly evidence: Evidence | undefined;
  readonly found: Found;
}

/** A request to a resource that needs a role, and is refused while the resource is archived. */
export abstract class RequestHandler<Found = undefined> implements InboxHandler<Checked<Found>> {
  abstract readonly route: Route<Incoming>;

  @Inject(Access)
  protected readonly access!: Access;

  @Inject(Items)
  protected readonly items!: Items;

  async resolve(incoming: Incoming, fetchContext: FetchContext): Promise<Checked<Found>> {
    return {
      evidence: await this.access.evidence(incoming),
      found: (await this.lookUp?.(incoming, fetchContext)) as Found,
    };
  }

  async apply(transaction: Transaction, incoming: Incoming, checked: Checked<Found>): Promise<Outcome> {
    const role = roleOn(incoming.item, incoming.activity.actor, this.roleFor(incoming));
    const forbidden = await this.access.forbids(transaction, incoming, role, checked.evidence);
    if (forbidden) return forbidden;
    if (incoming.item?.isConfidential && isShownWidely(incoming.activity.audience))
      return rejected(incoming, NOT_FOR_ALL);
    if (incoming.recipient.profile.isArchived === true)
      return rejected(incoming, 'It is archived, and takes no changes.');
    return this.grant(transaction, incoming, checked);
  }

  /** Whatever else the first step must fetch. */
  protected lookUp?(incoming: Incoming, fetchContext: FetchContext): Promise<Found>;

  protected abstract roleFor(incoming: Incoming): Role;

  protected abstract grant(transaction: Transaction, incoming: Incoming, checked: Checked<Found>): Promise<Outcome>;
}

/** A request to change one item. */
export abstract class ItemHandler<Found = undefined> extends RequestHandler<Found> {
  @Inject(RepositoryJobs)
  protected readonly jobs!: RepositoryJobs;

  protected async grant(transaction: Transaction, incoming: Incoming, checked: Checked<Found>): Promise<Outcome> {
    // Read again, since activities ahead of this one may have changed it.
    const item = await this.items.find(incoming.recipient, incoming.item?.uri, transaction);
    if (!item) return rejected(incoming, 'It names nothing that this resource manages.');
    if (item.deletedAt) return rejected(incoming, 'That has been deleted.');
    // Nothing may close a merge request, or take its approvals, between their check and the move of the branch.
    if (
      incoming.recipient.type === 'PatchTracker' &&
      (await this.jobs.isWaiting(transaction, item.topicUri, 'merge'))
    ) {
      const reason = 'The merge request is being merged.';
      return waiting(reason, rejected(incoming, reason));
    }
    return this.change(transaction, incoming, item, checked);
  }

  protected abstract change(
    transaction: Transaction,
    incoming: Incoming,
    item: Item,
    checked: Checked<Found>,
  ): Promise<Outcome>;
}

/** The role that it takes to manage each type of item. */
export function roleToManage({ item }: Incoming): Role {
  if (item?.type === 'Ticket') return 'triage';
  return ['Enum', 'EnumValue', 'Field'].includes(item?.type ?? '') ? 'maintain' : 'write';
}

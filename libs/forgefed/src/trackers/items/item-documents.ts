import { type JsonObject, many, omit } from '#activitystreams';
import { type LocalActor, tombstone } from '#federation';
import { isMergeRequest, offerOf, PATCH_SET } from '../merge-requests/merge-offer.js';
import { approvalsNeededBy } from '../reviews/approvals.js';
import type { Item } from './items.js';

/** The collections of each type of item. A merge request has further ones, which its Offer names. */
const COLLECTIONS: Readonly<Record<string, readonly string[]>> = {
  Ticket: ['followers', 'replies', 'history', 'assignments', 'dependencies', 'dependants', 'likes'],
  ReviewThread: ['replies'],
  Review: ['reviewThreads'],
  Milestone: ['milestoneTickets'],
  Enum: ['enumValues'],
};
const MERGE_REQUEST_COLLECTIONS = ['individualApprovals', 'teamApprovals', 'reviews'];
export const RESOLVABLE = ['Ticket', 'ReviewThread', 'Milestone'];

export function collectionsOfItem(item: Item): readonly string[] {
  return [...(COLLECTIONS[item.type] ?? []), ...(isMergeRequest(item) ? MERGE_REQUEST_COLLECTIONS : [])];
}

const linksTo = (uri: string, names: readonly string[]): JsonObject =>
  Object.fromEntries(names.map((name) => [name, `${uri}/${name}`]));

export function itemDocument(manager: LocalActor, item: Item): JsonObject {
  const { uri, type, number, state, properties, published, deletedAt } = item;
  const shownType = type === PATCH_SET ? 'OrderedCollection' : type;
  if (deletedAt) return tombstone(uri, shownType, deletedAt);
  const offer = isMergeRequest(item)
    ? {
        ...offerOf(item),
        ...linksTo(uri, MERGE_REQUEST_COLLECTIONS),
        requiredApprovalsNeeded: approvalsNeededBy(manager),
      }
    : undefined;
  const attachment = properties.files ? [...many(offer), ...many(properties.files)] : (offer ?? properties.attachment);
  return {
    id: uri,
    type: shownType,
    number: number ?? undefined,
    ...omit(properties, 'fetchedHash', 'followsTag', 'capability', 'files'),
    managedBy: manager.uri,
    isConfidential: item.isConfidential || undefined,
    published: published.toISOString(),
    isResolved: RESOLVABLE.includes(type) ? state !== 'open' : undefined,
    ...linksTo(uri, COLLECTIONS[type] ?? []),
    isMerged: offer && state === 'merged',
    attachment,
  };
}

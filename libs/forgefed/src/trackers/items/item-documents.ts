import { type JsonObject, many, omit } from '#activitystreams';
import { type LocalActor, tombstone } from '#federation';
import { approvalsNeededBy, type DeletedItem, isMergeRequest, type Item, PATCH_SET } from './item.js';

/** The collections of each type of item. A merge request has further ones, which its Offer names. */
const COLLECTIONS: Readonly<Record<string, readonly string[]>> = {
  Ticket: ['followers', 'replies', 'history', 'assignments', 'dependencies', 'dependants', 'likes'],
  ReviewThread: ['replies'],
  Review: ['reviewThreads'],
  Milestone: ['milestoneTickets'],
  Enum: ['enumValues'],
};
const MERGE_REQUEST_COLLECTIONS = ['individualApprovals', 'teamApprovals', 'reviews'];
export const RESOLVABLE = ['Ticket', 'ReviewThread', 'Milestone'] as const;

export function collectionsOfItem(item: Item): readonly string[] {
  return [...(COLLECTIONS[item.type] ?? []), ...(isMergeRequest(item) ? MERGE_REQUEST_COLLECTIONS : [])];
}

const collectionIds = (uri: string, names: readonly string[]): JsonObject =>
  Object.fromEntries(names.map((name) => [name, `${uri}/${name}`]));

export function itemDocument(manager: LocalActor, item: Item | DeletedItem): JsonObject {
  const { uri, type, number, state, published } = item;
  const shownType = type === PATCH_SET ? 'OrderedCollection' : type;
  if (item.deletedAt) return tombstone(uri, shownType, item.deletedAt);

  const properties: JsonObject = item.properties;
  const offer = isMergeRequest(item)
    ? {
        ...item.properties.attachment,
        ...collectionIds(uri, MERGE_REQUEST_COLLECTIONS),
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
    isResolved: RESOLVABLE.some((each) => each === type) ? state !== 'open' : undefined,
    ...collectionIds(uri, COLLECTIONS[type] ?? []),
    isMerged: offer && state === 'merged',
    attachment,
  };
}

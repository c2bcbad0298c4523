import { ACTIVITYSTREAMS_CONTEXT, FORGEFED_CONTEXT } from './context.js';
import { isObject, type Json, type JsonObject } from './json.js';
import { many, objectOf } from './values.js';

export const FIRST_PAGE = 'first';

const pageId = (collection: string, page: string): string =>
  `${collection}${collection.includes('?') ? '&' : '?'}page=${page}`;

export function orderedCollection(id: string, owner: string, totalItems: number): JsonObject {
  const first = pageId(id, FIRST_PAGE);
  return { '@context': ACTIVITYSTREAMS_CONTEXT, id, type: 'OrderedCollection', context: owner, totalItems, first };
}

/** Whole activities among the items carry their own contexts. */
export function orderedCollectionPage(
  partOf: string,
  page: string,
  orderedItems: readonly Json[],
  nextPage: string | undefined,
): JsonObject {
  const isForgeFed = orderedItems
    .map(objectOf)
    .some((item) => item?.type === 'Relationship' || item?.managedBy !== undefined);
  return {
    '@context': isForgeFed ? [ACTIVITYSTREAMS_CONTEXT, FORGEFED_CONTEXT] : ACTIVITYSTREAMS_CONTEXT,
    id: pageId(partOf, page),
    type: 'OrderedCollectionPage',
    partOf,
    orderedItems,
    next: nextPage && pageId(partOf, nextPage),
  };
}

/** The items of an embedded collection, or of a plain list that stands for one. */
export function itemsIn(collection: Json | undefined): readonly Json[] {
  return many(isObject(collection) ? (collection.orderedItems ?? collection.items ?? collection) : collection);
}

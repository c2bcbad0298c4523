import { ACTIVITYSTREAMS_CONTEXT, FORGEFED_CONTEXT } from './context.js';
import type { Json, JsonObject } from './json.js';
import { objectOf } from './values.js';

export const FIRST_PAGE = 'first';

const pageId = (collection: string, page: string): string => `${collection}?page=${page}`;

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
  const hasRoles = orderedItems.some((item) => objectOf(item)?.type === 'Relationship');
  return {
    '@context': hasRoles ? [ACTIVITYSTREAMS_CONTEXT, FORGEFED_CONTEXT] : ACTIVITYSTREAMS_CONTEXT,
    id: pageId(partOf, page),
    type: 'OrderedCollectionPage',
    partOf,
    orderedItems,
    next: nextPage && pageId(partOf, nextPage),
  };
}

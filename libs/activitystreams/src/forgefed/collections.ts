import { z } from 'zod';
import { isList, type Json } from '../json.js';
import { idOf, many, objectOf } from '../values.js';
import { OBJECT } from './objects.js';
import { id, idOrEmbedded, ids, number, parseWith, property } from './properties.js';

export const COLLECTION_NAMES = ['Collection', 'CollectionPage', 'OrderedCollection', 'OrderedCollectionPage'] as const;

/** A page may hold far more than is shown of it. So its items, and the pages inside it, stay JSON until they are wanted. */
const items = property((value) => (value === null ? undefined : many(value)));
const page = property((value) => value ?? undefined);

/** A collection, or one of its pages. */
export const COLLECTION = OBJECT.extend({
  type: z.enum(COLLECTION_NAMES),
  totalItems: number,
  partOf: id,
  orderedItems: items,
  items,
  first: page,
  next: page,
  prev: id,
  last: id,
  /** The servers that a search did not hear from. */
  unanswered: ids,
});
export type CollectionDocument = z.output<typeof COLLECTION>;

/** The id of a collection or a page, or the thing itself. */
export type CollectionReference = string | CollectionDocument;

export const itemsOf = ({ orderedItems, items }: CollectionDocument): readonly Json[] | undefined =>
  orderedItems ?? items;

const readCollection = idOrEmbedded((json) => parseWith(COLLECTION, 'Collection', json));

/** A plain list stands for a collection. An embedded one that holds nothing is no more than its id. */
function collectionIn(value: Json | undefined): CollectionReference | undefined {
  if (isList(value) && value.length !== 1) return readCollection({ orderedItems: value });
  const { orderedItems, items, first } = objectOf(value) ?? {};
  return (orderedItems ?? items ?? first) ? readCollection(value) : (idOf(value) ?? readCollection(value));
}

export const collection = property(collectionIn);

/** The page that follows a page, or a collection's first. */
export const nextPageOf = (document: CollectionDocument): CollectionReference | undefined =>
  collectionIn(document.next ?? (itemsOf(document) ? undefined : document.first));

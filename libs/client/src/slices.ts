import {
  asCollection,
  type CollectionDocument,
  type CollectionReference,
  embeddedIn,
  idOf,
  nextPageOf,
  originOf,
  type Reference,
  sameOrigin,
} from '#activitystreams';
import { digestOf, Incomplete, pagesOf, type Reader, referencesIn } from './collections.js';
import { ClientError } from './transport.js';

/** How many of another server's pages are read to fill one part. */
const MAX_PAGES = 5;
/** The longest circle that is noticed from one part to the next, unless it leads back to the first page. */
const MAX_TRAIL = 32;

/** Where a part starts: at a page, or else at the collection's start, and so many items on. */
export interface Cursor {
  readonly page: string | undefined;
  readonly skip: number;
  /** The marks of the pages that led here. */
  readonly trail?: readonly string[] | undefined;
}

/** A stretch of a collection, whose cost does not depend on the size of the whole. */
export interface Slice {
  readonly items: readonly Reference[];
  readonly next?: Cursor | undefined;
  readonly previous?: Cursor | undefined;
  readonly last?: Cursor | undefined;
  /** Why the collection has items that no place leads to. */
  readonly gap?: string | undefined;
}

const placeOf = (page: string | undefined): Cursor | undefined => (page === undefined ? undefined : { page, skip: 0 });

const withoutQuery = (address: string | undefined): string | undefined => address?.split('?')[0];

/** The first of its pages that has to be fetched. */
function firstAddressIn(page: CollectionDocument): string | undefined {
  const next = nextPageOf(page);
  return typeof next === 'object' ? firstAddressIn(next) : next;
}

/** A place comes from a link that anyone can make, which must not pass off other items as this collection's. */
async function pageIn(reader: Reader, collection: CollectionDocument, address: string): Promise<CollectionDocument> {
  const [id, first = ''] = [collection.partOf ?? collection.id, firstAddressIn(collection)];
  const isOthers = (other: string | undefined): boolean => withoutQuery(other ?? id) !== withoutQuery(id);
  const stray = new ClientError('That page is not part of this list.');
  if (!sameOrigin(address, first) || (reader.owns(address) && (id === undefined || isOthers(address)))) throw stray;
  const page = asCollection(await reader.read(address));
  if (id !== undefined && isOthers(page.partOf)) throw stray;
  return page;
}

/** Up to `most` items. It throws only if none could be read. */
export async function sliceOf(
  reader: Reader,
  reference: CollectionReference | undefined,
  most: number,
  from?: Cursor,
): Promise<Slice> {
  if (!reference) return { items: [] };
  const collection = embeddedIn(reference) ?? asCollection(await reader.read(reference));
  const start = from?.page === undefined ? collection : await pageIn(reader, collection, from.page);
  const behind = [collection.next && collection.id, from?.page && firstAddressIn(collection), from?.page];
  const passed = new Set([
    ...(from?.trail ?? []),
    ...behind.filter((address) => typeof address === 'string').map(digestOf),
  ]);
  const origin = originOf(idOf(reference) ?? firstAddressIn(collection) ?? '');
  const items: Reference[] = [];
  let { page, skip } = from ?? { page: undefined, skip: 0 };
  const previous = skip > 0 ? { ...from, page, skip: Math.max(skip - most, 0) } : placeOf(start.prev);
  // How many items are behind since `page`, and how many pages were fetched.
  let [offset, fetched] = [0, 0];
  const upTo = (next: Cursor | undefined, gap?: string): Slice => ({
    items,
    previous,
    next: next?.page === undefined || reader.owns(next.page) ? next : { ...next, trail: [...passed].slice(-MAX_TRAIL) },
    last: next && placeOf(collection.last),
    gap,
  });
  try {
    for await (const { items: found, next } of pagesOf(reader, start, passed, origin)) {
      const fresh = found.slice(Math.max(skip - offset, 0));
      const room = most - items.length;
      items.push(...referencesIn(fresh.slice(0, room)));
      offset += found.length;
      if (fresh.length > room) return upTo({ page, skip: offset - fresh.length + room });
      const address = typeof next === 'string' ? next : undefined;
      // Where it cannot go on, the next turn says why.
      if (address === undefined || passed.has(digestOf(address)) || originOf(address) !== origin) continue;
      // Only a first part is filled from several pages, so that going back and forth shows the same parts.
      const isEnough = items.length === most || (items.length > 0 && (from !== undefined || reader.owns(address)));
      if (isEnough || ++fetched > MAX_PAGES) return upTo(placeOf(address));
      [page, skip, offset] = [address, Math.max(skip - offset, 0), 0];
    }
  } catch (error) {
    if (error instanceof Incomplete) return upTo(undefined, error.message);
    if (!(error instanceof ClientError) || items.length === 0) throw error;
    return upTo(undefined, new Incomplete(error.message).message);
  }
  const total = from || previous || reader.owns(page ?? '') ? 0 : (collection.totalItems ?? 0);
  return upTo(undefined, total > items.length ? `Its server lists only ${items.length} of ${total}.` : undefined);
}

import { hash } from 'node:crypto';
import {
  asCollection,
  type CollectionReference,
  type ForgeFedDocument,
  idOf,
  itemsOf,
  type Json,
  nextPageOf,
  originOf,
  parseReference,
  type Reference,
} from '#activitystreams';
import { ClientError } from './transport.js';

/** How far another server's collection is followed. It may never end. */
const MAX_PAGES = 500;
const MAX_ITEMS = 25_000;
const MAX_EMPTY_PAGES = 3;

/** What reading a collection needs of a client. */
export interface Reader {
  read(reference: Reference | undefined): Promise<ForgeFedDocument>;
  owns(id: string): boolean;
}

/** A collection has more, or may have, and that cannot be read. */
export class Incomplete extends ClientError {
  constructor(reason: string) {
    super(`The list is incomplete. ${reason}`, 502);
  }
}

export interface CollectionPage {
  /** Not parsed yet, since a page may hold far more than is wanted of it. */
  readonly items: readonly Json[];
  /** The page that follows it, or a collection's first. */
  readonly next: CollectionReference | undefined;
}

export function* referencesIn(items: readonly Json[]): Generator<Reference> {
  for (const item of items) {
    const reference = parseReference(item);
    if (reference !== undefined) yield reference;
  }
}

/** Stands for a page's address, and is short enough for a link to hold many. */
export const digestOf = (address: string): string => hash('sha256', address, 'base64url').slice(0, 8);

/**
 * Reads pages as they are needed, and gives no item twice. `passed` holds the marks of the pages that it must not come back to.
 * It stays on `origin`, or else on that of the first page that it fetches.
 */
export async function* pagesOf(
  reader: Reader,
  start: CollectionReference | undefined,
  passed = new Set<string>(),
  origin?: string,
): AsyncGenerator<CollectionPage> {
  const given = new Set<string>();
  const isNew = (id: string | undefined): boolean => id === undefined || given.size < given.add(id).size;
  let [next, pages, emptyPages, count] = [start, 0, 0, 0];
  while (next) {
    if (typeof next === 'string') {
      const address = next;
      if (passed.has(digestOf(address))) throw new Incomplete('Its pages go round in a circle.');
      if (originOf(address) !== (origin ??= originOf(address))) throw new Incomplete('It goes on at another server.');
      if (emptyPages > MAX_EMPTY_PAGES) throw new Incomplete('Its server sends pages with nothing new.');
      if (!reader.owns(address) && (++pages > MAX_PAGES || count >= MAX_ITEMS))
        throw new Incomplete(`Another server's list is read only as far as ${MAX_PAGES} pages or ${MAX_ITEMS} items.`);
      passed.add(digestOf(address));
      next = asCollection(await reader.read(address));
    }
    const items = (itemsOf(next) ?? []).filter((item) => isNew(idOf(item)));
    [next, emptyPages, count] = [nextPageOf(next), items.length > 0 ? 0 : emptyPages + 1, count + items.length];
    yield { items, next };
  }
}

/** Asks a collection for less. A server may ignore that, so the caller must filter the answer again. */
export function withFilters(
  collection: CollectionReference | undefined,
  filters: Readonly<Record<string, string | undefined>>,
): CollectionReference | undefined {
  const url = typeof collection === 'string' ? URL.parse(collection) : null;
  for (const [name, value] of Object.entries(filters)) if (value !== undefined) url?.searchParams.set(name, value);
  return url?.href ?? collection;
}

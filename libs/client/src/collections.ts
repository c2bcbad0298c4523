import { hash } from 'node:crypto';
import { idOf, isList, type Json, type JsonObject, many, objectOf, originOf } from '#activitystreams';
import { ClientError } from './transport.js';

/** How far another server's collection is followed. It may never end. */
const MAX_PAGES = 500;
const MAX_ITEMS = 25_000;
const MAX_EMPTY_PAGES = 3;

/** What reading a collection needs of a client. */
export interface Reader {
  read(reference: Json | undefined): Promise<JsonObject>;
  owns(id: string): boolean;
}

/** A collection has more, or may have, and that cannot be read. */
export class Incomplete extends ClientError {
  constructor(reason: string) {
    super(`The list is incomplete. ${reason}`, 502);
  }
}

export interface CollectionPage {
  readonly document: JsonObject;
  readonly items: readonly Json[];
  /** The page that follows it, or a collection's first. */
  readonly next: Json | undefined;
}

const itemsOf = (page: JsonObject): Json | undefined => page.orderedItems ?? page.items;

export const nextOf = (page: JsonObject): Json | undefined =>
  page.next ?? (itemsOf(page) ? undefined : page.first) ?? undefined;

/** A page that is there in place, and need not be fetched. A plain list stands for one. */
export function embeddedPage(reference: Json | undefined): JsonObject | undefined {
  if (isList(reference) && reference.length !== 1) return { orderedItems: reference };
  const page = objectOf(reference);
  return page && (itemsOf(page) || page.first || idOf(page) === undefined) ? page : undefined;
}

/** Stands for a page's address, and is short enough for a link to hold many. */
export const digestOf = (address: string): string => hash('sha256', address, 'base64url').slice(0, 8);

/**
 * Reads pages as they are needed, and gives no item twice. `passed` holds the marks of the pages that it must not come back to.
 * It stays on `origin`, or else on that of the first page that it fetches.
 */
export async function* pagesOf(
  reader: Reader,
  start: Json | undefined,
  passed = new Set<string>(),
  origin?: string,
): AsyncGenerator<CollectionPage> {
  const given = new Set<string>();
  const isNew = (id: string | undefined): boolean => id === undefined || given.size < given.add(id).size;
  let [next, pages, emptyPages, count] = [start, 0, 0, 0];
  while (next) {
    let document = embeddedPage(next);
    if (!document) {
      const address = idOf(next) ?? '';
      if (passed.has(digestOf(address))) throw new Incomplete('Its pages go round in a circle.');
      if (originOf(address) !== (origin ??= originOf(address))) throw new Incomplete('It goes on at another server.');
      if (emptyPages > MAX_EMPTY_PAGES) throw new Incomplete('Its server sends pages with nothing new.');
      if (!reader.owns(address) && (++pages > MAX_PAGES || count >= MAX_ITEMS))
        throw new Incomplete(`Another server's list is read only as far as ${MAX_PAGES} pages or ${MAX_ITEMS} items.`);
      passed.add(digestOf(address));
      document = await reader.read(next);
    }
    const items = many(itemsOf(document)).filter((item) => isNew(idOf(item)));
    [next, emptyPages, count] = [nextOf(document), items.length > 0 ? 0 : emptyPages + 1, count + items.length];
    yield { document, items, next };
  }
}

/** Asks a collection for less. A server may ignore that, so the caller must filter the answer again. */
export function withFilters(
  collection: Json | undefined,
  filters: Readonly<Record<string, string | undefined>>,
): Json | undefined {
  const url = embeddedPage(collection) ? null : URL.parse(idOf(collection) ?? '');
  for (const [name, value] of Object.entries(filters)) if (value !== undefined) url?.searchParams.set(name, value);
  return url?.href ?? collection;
}

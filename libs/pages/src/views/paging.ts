import {
  type CollectionReference,
  type ForgeFedDocument,
  type JsonObject,
  type Reference,
  textOf,
} from '#activitystreams';
import { ClientError, type Cursor, documentsOf, isUnavailable, type Slice, sliceOf } from '#client';
import type { PageContext } from '../context/page-context.js';
import { alert } from '../html/components.js';
import { type Html, html } from '../html/template.js';

/** How many entries of a list a page shows, unless it says otherwise. */
export const PAGE_SIZE = 50;

/** A part of a list, or why none of it can be shown. */
export interface Listing<Item> extends Omit<Slice, 'items'> {
  readonly items: readonly Item[];
  readonly failure?: ClientError;
}

export const queryOf = ({ request }: PageContext, name: string): string =>
  textOf((request.query as JsonObject)[name]) ?? '';

/** A page's address holds the place of each list that it pages through, under a name of its own. */
export function cursorIn(context: PageContext, name: string): Cursor | undefined {
  const given = queryOf(context, name);
  if (!given) return undefined;
  const [, skip, page, trail] = /^(\d{1,7})(?: (\S+)(?: (\S+))?)?$/.exec(given) ?? [];
  if (skip === undefined) throw new ClientError(`"${name}" must come from a link on this page.`);
  return { page, skip: Number(skip), trail: trail?.split('.') };
}

/** This page, with that list at another place, or else at its start. */
export function hrefAt({ request, tenant }: PageContext, name: string, place: Cursor | undefined): string {
  const url = new URL(request.originalUrl, tenant.origin);
  if (place) url.searchParams.set(name, `${place.skip} ${place.page ?? ''} ${place.trail?.join('.') ?? ''}`.trim());
  else url.searchParams.delete(name);
  return `${url.pathname}${url.search}#${name}`;
}

/** A page can do without any one of its lists. */
export function itemsAt(
  { client }: PageContext,
  collection: CollectionReference | undefined,
  most = PAGE_SIZE,
  from?: Cursor,
): Promise<Listing<Reference>> {
  return sliceOf(client, collection, most, from).catch((failure: unknown) => {
    if (!(failure instanceof ClientError) || (from && failure.status === 400)) throw failure;
    return { items: [], failure };
  });
}

export async function documentsAt(
  context: PageContext,
  collection: CollectionReference | undefined,
  most?: number,
  from?: Cursor,
): Promise<Listing<ForgeFedDocument>> {
  const part = await itemsAt(context, collection, most, from);
  const { items, gap } = await documentsOf(context.client, part.items);
  return { ...part, items, gap: [part.gap, gap].filter(Boolean).join(' ') || undefined };
}

/** What to say in place of a list that shows nothing. */
export function emptyMessageOf(
  { failure, gap, next, previous }: Listing<unknown>,
  empty: Html | string,
): Html | string {
  if (failure) return isUnavailable(failure) ? 'They cannot be read just now.' : 'They cannot be read.';
  return (gap ?? next ?? previous) ? 'There are none in this part.' : empty;
}

/** Links to the other parts of a list that comes newest first, and what is missing from it. */
export function paginationOf(
  context: PageContext,
  name: string,
  { next, previous, last, gap }: Listing<unknown>,
  noun: string,
): Html {
  const step = (place: Cursor | undefined, text: string): Html =>
    html`<a href="${hrefAt(context, name, place)}">${text} ${noun}</a>`;
  const steps = [
    last && step(last, 'Oldest'),
    next && step(next, 'Older'),
    previous && step(previous, 'Newer'),
    cursorIn(context, name) && step(undefined, 'Newest'),
  ].filter(Boolean);
  return html`${alert(gap)}${steps.length > 0 && html`<p class="row">${steps}</p>`}`;
}

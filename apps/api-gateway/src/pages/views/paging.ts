import { html } from 'hono/html';
import { type Json, type JsonObject, textOf } from '#activitystreams';
import { ClientError, documentsOf, isUnavailable, type Part, partOf, type Place } from '#client';
import { PAGE_SIZE } from '#federation';
import type { Html } from '../page.js';
import { alert } from '../parts.js';
import { Visit } from '../visit.js';

/** A part of a list, or why none of it can be shown. */
export interface Shown<Item> extends Omit<Part, 'items'> {
  readonly items: readonly Item[];
  readonly failure?: ClientError;
}

export const queryOf = ({ request }: Visit, name: string): string => textOf((request.query as JsonObject)[name]) ?? '';

/** A page's address holds the place of each list that it pages through, under a name of its own. */
export function placeIn(visit: Visit, name: string): Place | undefined {
  const given = queryOf(visit, name);
  if (!given) return undefined;
  const [, skip, page, trail] = /^(\d{1,7})(?: (\S+)(?: (\S+))?)?$/.exec(given) ?? [];
  if (skip === undefined) throw new ClientError(`"${name}" must come from a link on this page.`);
  return { page, skip: Number(skip), trail: trail?.split('.') };
}

/** This page, with that list at another place, or else at its start. */
export function hrefAt({ request, tenant }: Visit, name: string, place: Place | undefined): string {
  const url = new URL(request.originalUrl, tenant.origin);
  if (place) url.searchParams.set(name, `${place.skip} ${place.page ?? ''} ${place.trail?.join('.') ?? ''}`.trim());
  else url.searchParams.delete(name);
  return `${url.pathname}${url.search}#${name}`;
}

/** A page can do without any one of its lists. */
export function itemsAt(
  { client }: Visit,
  collection: Json | undefined,
  most = PAGE_SIZE,
  from?: Place,
): Promise<Shown<Json>> {
  return partOf(client, collection, most, from).catch((failure: unknown) => {
    if (!(failure instanceof ClientError) || (from && failure.status === 400)) throw failure;
    return { items: [], failure };
  });
}

export async function documentsAt(
  visit: Visit,
  collection: Json | undefined,
  most?: number,
  from?: Place,
): Promise<Shown<JsonObject>> {
  const part = await itemsAt(visit, collection, most, from);
  const { items, gap } = await documentsOf(visit.client, part.items);
  return { ...part, items, gap: [part.gap, gap].filter(Boolean).join(' ') || undefined };
}

/** What to say in place of a list that shows nothing. */
export function emptinessOf({ failure, gap, next, previous }: Shown<unknown>, empty: Html | string): Html | string {
  if (failure) return isUnavailable(failure) ? 'They cannot be read just now.' : 'They cannot be read.';
  return (gap ?? next ?? previous) ? 'There are none in this part.' : empty;
}

/** Links to the other parts of a list that comes newest first, and what is missing from it. */
export function stepsOf(visit: Visit, name: string, { next, previous, last, gap }: Shown<unknown>, noun: string): Html {
  const step = (place: Place | undefined, text: string): Html =>
    html`<a href="${hrefAt(visit, name, place)}">${text} ${noun}</a>`;
  const steps = [
    last && step(last, 'Oldest'),
    next && step(next, 'Older'),
    previous && step(previous, 'Newer'),
    placeIn(visit, name) && step(undefined, 'Newest'),
  ].filter(Boolean);
  return html`${alert(gap)}${steps.length > 0 && html`<p class="row">${steps}</p>`}`;
}

import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import {
  FIRST_PAGE,
  isUri,
  type Json,
  orderedCollection,
  orderedCollectionPage,
  RESOURCE_TYPES,
  ROLES,
} from '#activitystreams';
import type { Listing } from '#federation';
import { CONFIDENTIAL_TICKETS, endsOf, ROLE_CHOICES } from '#forgefed/access';
import { STATE_FILTERS } from '#forgefed/trackers';
import { flag, integer, listField, parseFields, Problem } from '#platform';
import { sendDocument } from './answer.js';

const ID = z.string().trim().refine(isUri, 'must be an id');

export const FILTERS = z
  .object({
    state: z
      .string()
      .trim()
      .toLowerCase()
      .pipe(z.enum(STATE_FILTERS, `must be one of: ${STATE_FILTERS.join(', ')}`)),
    number: integer(0, 2 ** 31 - 1),
    item: ID,
    resource: ID,
    role: z.enum(ROLES, ROLE_CHOICES),
    type: listField(z.enum([...RESOURCE_TYPES], `must be one of: ${[...RESOURCE_TYPES].join(', ')}`)),
    name: z.string().trim(),
    best: flag,
  })
  .partial();

export type Filters = z.output<typeof FILTERS>;

const LINKS = [...RESOURCE_TYPES].flatMap(endsOf).map(({ collection }) => collection);

/** What each collection takes, beside `state`. */
const TAKEN_BY = new Map<string, readonly (keyof Filters)[]>([
  ['grants', ['resource', 'role', 'type', 'name', 'best']],
  ...['tickets', CONFIDENTIAL_TICKETS].map((name) => [name, ['number']] as const),
  ...['following', 'invitations', 'replies', ...LINKS].map((name) => [name, ['item']] as const),
]);

export function filtersOf({ query }: FastifyRequest, collection: string): Filters {
  const taken: readonly string[] = ['state', ...(TAKEN_BY.get(collection) ?? [])];
  return parseFields(
    FILTERS,
    Object.fromEntries(Object.entries(query as object).filter(([name]) => taken.includes(name))),
  );
}

/** A page ends before a position, or starts after one. So the oldest page is the one after 0. */
const PAGE = /^(after-)?(\d{1,15})$/;

/** The collection itself, or the page that the query names. Its filters are part of its id, and so of each link. */
export async function sendCollection(
  reply: FastifyReply,
  owner: string,
  name: string,
  listing: Listing<Json>,
): Promise<void> {
  const filters = Object.entries(filtersOf(reply.request, name)).map(([filter, value]): [string, string] => [
    filter,
    String(value),
  ]);
  const query = new URLSearchParams(filters).toString();
  const id = `${owner}/${name}${query && `?${query}`}`;
  const pageAfter = (position: number): string => `${id}${query ? '&' : '?'}page=after-${position}`;
  const { page } = reply.request.query as { page?: unknown };
  if (page === undefined)
    return sendDocument(reply, { ...orderedCollection(id, owner, await listing.count()), last: pageAfter(0) });
  if (typeof page !== 'string' || (page !== FIRST_PAGE && !PAGE.test(page)))
    throw new Problem(
      400,
      'invalid-field',
      '"page" must come from a link of the collection, such as "first" or "next".',
    );
  const [, isAfter, position] = PAGE.exec(page) ?? [];
  const { items, next, previous } = await (isAfter
    ? listing.pageAfter(Number(position))
    : listing.page(position === undefined ? undefined : Number(position)));
  sendDocument(reply, {
    ...orderedCollectionPage(id, page, items, next?.toString()),
    prev: previous === undefined ? undefined : pageAfter(previous),
  });
}

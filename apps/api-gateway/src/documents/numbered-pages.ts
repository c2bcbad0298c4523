import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import type { JsonObject } from '#activitystreams';
import type { Findings } from '#forgefed/discovery';
import { integer, parseFields } from '#platform';

const DEFAULT_PER_PAGE = 20;

const PAGING = z.object({ page: integer(1, 1_000_000).optional(), per_page: integer(1, 100).optional() });

export interface Paging {
  /** Undefined for the collection itself. */
  readonly page: number | undefined;
  readonly perPage: number;
}

export function pagingOf({ query }: FastifyRequest): Paging {
  const { page, per_page: perPage = DEFAULT_PER_PAGE } = parseFields(PAGING, query);
  return { page, perPage };
}

/** A collection whose pages have numbers, as GitLab's do, or one of those pages. An empty one still has a first page. */
export function numberedPages(
  id: string,
  { page, perPage }: Paging,
  found: Findings & { readonly pages?: number },
): JsonObject {
  const last = Math.max(1, found.pages ?? Math.ceil(found.total / perPage));
  const link = (number: number): string =>
    `${id}${id.includes('?') ? '&' : '?'}page=${number}${perPage === DEFAULT_PER_PAGE ? '' : `&per_page=${perPage}`}`;
  const common = { totalItems: found.total, first: link(1), last: link(last) };
  if (page === undefined) return { id, type: 'OrderedCollection', ...common };
  return {
    id: link(page),
    type: 'OrderedCollectionPage',
    partOf: id,
    ...common,
    prev: page > 1 ? link(Math.min(page - 1, last)) : undefined,
    next: page < last ? link(page + 1) : undefined,
    orderedItems: found.items,
  };
}

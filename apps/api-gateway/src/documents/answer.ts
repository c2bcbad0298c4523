import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import {
  ACTIVITY_JSON,
  FIRST_PAGE,
  type Json,
  type JsonObject,
  orderedCollection,
  orderedCollectionPage,
  withContext,
  withSafeHtml,
} from '#activitystreams';
import type { Listing } from '#federation';
import { STATE_FILTERS, type StateFilter } from '#forgefed';
import { parseFields, Problem, sendJson } from '#platform';

/** Never cached: what is shown depends on who asks, and a withdrawn key must go at once. */
export function sendDocument(reply: FastifyReply, document: JsonObject): void {
  void reply.headers({ vary: 'Accept, Authorization, Signature', 'cache-control': 'private, no-store' });
  sendJson(
    reply,
    document.type === 'Tombstone' ? 410 : 200,
    ACTIVITY_JSON,
    withSafeHtml('@context' in document ? document : withContext(document)),
  );
}

/** The collection itself, or the page that the query names. */
export async function sendCollection(
  reply: FastifyReply,
  owner: string,
  name: string,
  listing: Listing<Json>,
): Promise<void> {
  const state = stateAskedFor(reply.request);
  const id = `${owner}/${name}${state ? `?state=${state}` : ''}`;
  const { page } = reply.request.query as { page?: unknown };
  if (page === undefined) return sendDocument(reply, orderedCollection(id, owner, await listing.count()));
  if (typeof page !== 'string' || (page !== FIRST_PAGE && !/^\d{1,15}$/.test(page))) {
    throw new Problem(400, 'invalid-field', '"page" must come from the "first" or "next" link of the collection.');
  }
  const { items, next } = await listing.page(page === FIRST_PAGE ? undefined : Number(page));
  sendDocument(reply, orderedCollectionPage(id, page, items, next?.toString()));
}

const FILTER = z.object({
  state: z
    .string()
    .trim()
    .toLowerCase()
    .pipe(z.enum(STATE_FILTERS, `must be one of: ${STATE_FILTERS.join(', ')}`))
    .optional(),
});

export const stateAskedFor = ({ query }: FastifyRequest): StateFilter | undefined => parseFields(FILTER, query).state;

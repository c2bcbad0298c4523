import { Controller, Get, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { Search, SEARCH_TYPES } from '#forgefed/discovery';
import { type Allowance, bearerToken, notFound, parseFields, RateLimiter } from '#platform';
import { sendDocument } from '../documents/answer.js';
import { numberedPages, pagingOf } from '../documents/numbered-pages.js';
import { Documented } from '../openapi/documented.js';
import { Callers } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';

const QUERY = z.object({
  q: z.string().trim().max(500, 'must be at most 500 characters').default(''),
  type: z
    .string()
    .transform((given) => SEARCH_TYPES.find((type) => type.toLowerCase() === given.trim().toLowerCase()))
    .pipe(z.enum(SEARCH_TYPES, `must be one of: ${SEARCH_TYPES.join(', ')}`))
    .optional(),
});

const SEARCHES: Allowance = { of: 'searches', count: 120, seconds: 60 };

@Controller('search')
export class SearchController {
  constructor(
    private readonly search: Search,
    private readonly callers: Callers,
    private readonly limiter: RateLimiter,
  ) {}

  @Get()
  @Documented('Search, or resolve a handle or an address', QUERY)
  async find(
    @CurrentTenant() tenant: Tenant,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const [{ q: text, type }, paging] = [parseFields(QUERY, request.query), pagingOf(request)];
    const person =
      bearerToken(request) === undefined ? undefined : await this.callers.requirePerson(tenant, request, 'view');
    if (!tenant.isFederated && !person) throw notFound();
    await this.limiter.spend(SEARCHES, person?.uri ?? `${tenant.host} ${request.ip}`);
    const found = await this.search.find(
      tenant,
      { text, type, page: paging.page ?? 1, perPage: paging.perPage },
      person,
    );
    const id = `${tenant.origin}/search?${new URLSearchParams({ q: text, ...(type && { type }) }).toString()}`;
    sendDocument(reply, { ...numberedPages(id, paging, found), unanswered: found.unanswered });
  }
}

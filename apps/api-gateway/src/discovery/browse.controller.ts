import { Controller, Get, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { DIRECTORY_TYPES } from '#activitystreams';
import { Directory } from '#forgefed/discovery';
import { parseFields } from '#platform';
import { sendDocument } from '../documents/answer.js';
import { numberedPages, pagingOf } from '../documents/numbered-pages.js';
import { Documented } from '../openapi/documented.js';
import { Callers } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';

const QUERY = z.object({
  q: z.string().trim().max(200, 'must be at most 200 characters').default(''),
  type: z.enum(['', ...DIRECTORY_TYPES], `must be one of: ${DIRECTORY_TYPES.join(', ')}`).default(''),
});

@Controller('browse')
export class BrowseController {
  constructor(
    private readonly directory: Directory,
    private readonly callers: Callers,
  ) {}

  @Get()
  @Documented("The tenant's public actors, or those with this in their name", QUERY)
  async list(
    @CurrentTenant() tenant: Tenant,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const [{ q, type }, paging] = [parseFields(QUERY, request.query), pagingOf(request)];
    if (!tenant.isFederated) await this.callers.requirePerson(tenant, request, 'view');
    const found = await this.directory.find(tenant, q, type || undefined, paging.page ?? 1, paging.perPage);
    const query = new URLSearchParams({ ...(q && { q }), ...(type && { type }) }).toString();
    sendDocument(reply, numberedPages(`${tenant.origin}/browse${query && `?${query}`}`, paging, found));
  }
}

import { Controller, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { originOf } from '#activitystreams';
import { required } from '#forgefed/access';
import { Lookup } from '#forgefed/resources';
import { ChunkFinder, payerOf } from '#forgefed/social';
import { type Allowance, parseFields, Problem, RateLimiter, readFields } from '#platform';
import { isMagnet } from '#sealed';
import { sendDocument } from '../documents/answer.js';
import { Documented } from '../openapi/documented.js';
import { Callers } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';

const REQUEST = z.object({
  id: z
    .string()
    .trim()
    .refine((id) => originOf(id) ?? isMagnet(id), 'must be an HTTP(S) id, or a magnet URI'),
});
const READS: Allowance = { of: 'reads from other servers', count: 600, seconds: 60 };

/** ActivityPub's `proxyUrl`. A client holds no key, so its server reads what is private elsewhere for it. */
@Controller('proxy')
export class ProxyController {
  constructor(
    private readonly callers: Callers,
    private readonly lookup: Lookup,
    private readonly finder: ChunkFinder,
    private readonly limiter: RateLimiter,
  ) {}

  @Post()
  @Documented('Read a document on another server, as oneself', REQUEST)
  async read(
    @CurrentTenant() tenant: Tenant,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const reader = await this.callers.requirePerson(tenant, request, 'view');
    const { id } = parseFields(REQUEST, await readFields(request));
    if (tenant.owns(id)) throw new Problem(400, 'invalid-field', '"id" is on this server. GET it with your token.');
    await this.limiter.spend(READS, reader.uri);
    sendDocument(
      reply,
      isMagnet(id)
        ? await this.finder.document(payerOf(tenant, reader), id)
        : required(await this.lookup.find({ tenant, reader }, id)).document,
    );
  }
}

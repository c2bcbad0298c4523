import { Controller, Get, Post, Query, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { ChunkFinder, Chunks, payerOf } from '#forgefed/social';
import { parseFields, Problem, readBody } from '#platform';
import { MAX_ROOT_BYTES, parseUrn } from '#sealed';
import { noSuch } from '../admin/scope.js';
import { Documented } from '../openapi/documented.js';
import { Callers } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';

const urnField = z
  .string()
  .transform(parseUrn)
  .pipe(z.string('must be the name of a chunk: urn:sha256: and 43 base64url characters'));
const QUERY = z.object({ xt: urnField });

@Controller()
export class CasController {
  constructor(
    private readonly callers: Callers,
    private readonly chunks: Chunks,
    private readonly finder: ChunkFinder,
  ) {}

  @Post('cas')
  @Documented('Store the body as a chunk, and give its name')
  async put(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<string> {
    const person = await this.callers.requirePerson(tenant, request, 'publish');
    const chunk = await readBody(request, MAX_ROOT_BYTES);
    if (chunk.length === 0) throw new Problem(400, 'empty-body', 'Send the chunk as the body.');
    return this.chunks.put(payerOf(tenant, person), chunk);
  }

  @Get('cas')
  @Documented('Read a chunk, from here or from the other stores', QUERY)
  async find(
    @CurrentTenant() tenant: Tenant,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const person = await this.callers.requirePerson(tenant, request, 'view');
    sendChunk(reply, await this.finder.find(payerOf(tenant, person), parseFields(QUERY, request.query).xt));
  }

  @Get('read-only-cas')
  @Documented('Read a chunk that is stored here', QUERY)
  async read(@CurrentTenant() tenant: Tenant, @Query() query: unknown, @Res() reply: FastifyReply): Promise<void> {
    sendChunk(reply, await this.chunks.find(tenant, parseFields(QUERY, query).xt));
  }
}

/** Not for caches to keep, so that a ban holds at once. */
function sendChunk(reply: FastifyReply, chunk: Buffer | undefined): void {
  if (!chunk) throw noSuch('chunk');
  void reply
    .headers({
      'content-type': 'application/octet-stream',
      'content-disposition': 'attachment',
      'cache-control': 'no-store',
    })
    .send(chunk);
}

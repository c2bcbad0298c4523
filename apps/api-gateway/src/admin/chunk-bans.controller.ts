import { unescape } from 'node:querystring';
import { Controller, Delete, Get, HttpCode, Post, Query, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { Chunks } from '#forgefed/social';
import { parseFields, readFields } from '#platform';
import { parseUrn } from '#sealed';
import { Documented } from '../openapi/documented.js';
import { AdminGuard } from './admin.guard.js';
import { everywhere, InScope, type Listed, noSuch } from './scope.js';

/** Banning the root of a magnet URI makes all of its content unreadable. */
const BAN = z.strictObject({
  xt: z
    .string()
    .transform((text) => parseUrn(/urn:sha256:[\w-]+/i.exec(unescape(text))?.[0] ?? ''))
    .pipe(z.string("must be a chunk's urn:sha256, or a magnet URI")),
});

@Controller(everywhere('chunk-bans'))
@UseGuards(AdminGuard)
export class ChunkBansController {
  constructor(private readonly chunks: Chunks) {}

  @Get()
  @Documented('List banned chunks')
  async list(@InScope() tenant: Tenant | undefined): Promise<Listed<object>> {
    return { items: await this.chunks.bans(tenant) };
  }

  @Post()
  @Documented('Delete a chunk, and refuse it from now on', BAN)
  async add(@InScope() tenant: Tenant | undefined, @Req() request: FastifyRequest): Promise<{ xt: string }> {
    const ban = parseFields(BAN, await readFields(request));
    await this.chunks.ban(tenant, ban.xt);
    return ban;
  }

  @Delete()
  @HttpCode(204)
  @Documented('Lift a ban', BAN)
  async remove(@InScope() tenant: Tenant | undefined, @Query() query: unknown): Promise<void> {
    if (!(await this.chunks.unban(tenant, parseFields(BAN, query).xt))) throw noSuch('ban');
  }
}

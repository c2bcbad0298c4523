import { Controller, Get, HttpCode, Post, Query, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { type DeadLetter, type DeadLetterFilter, DeadLetters } from '#forgefed/upkeep';
import { flag, parseFields, Problem, readFields } from '#platform';
import { Documented } from '../openapi/documented.js';
import { AdminGuard } from './admin.guard.js';
import { counted, everywhere, InScope, type Listed, SLICE } from './scope.js';

const FILTER = z.strictObject({
  ids: z
    .preprocess((value) => (typeof value === 'string' ? value.split(',') : value), z.array(z.string().trim()))
    .optional(),
  tenant: z.string().trim().toLowerCase().optional(),
  origin: z
    .string()
    .trim()
    .transform((text) => URL.parse(text.includes('://') ? text : `https://${text}`)?.origin ?? text)
    .optional(),
});
const LISTING = FILTER.extend(SLICE.shape);
const SELECTION = FILTER.extend({ all: flag.default(false) });

@Controller(everywhere('dead-letters'))
@UseGuards(AdminGuard)
export class DeadLettersController {
  constructor(private readonly deadLetters: DeadLetters) {}

  @Get()
  @Documented('List dead letters, newest first', LISTING)
  async list(
    @InScope() tenant: Tenant | undefined,
    @Query() query: unknown,
  ): Promise<Listed<DeadLetter> & { total: number }> {
    const { limit, offset, ...filter } = parseFields(LISTING, query);
    const { total, items } = await this.deadLetters.list(limitedTo(tenant, filter), limit, offset);
    return counted(offset, total, items);
  }

  @Post('replay')
  @HttpCode(200)
  @Documented('Try dead letters again', SELECTION)
  async replay(@InScope() tenant: Tenant | undefined, @Req() request: FastifyRequest): Promise<{ replayed: number }> {
    return { replayed: await this.deadLetters.replay(limitedTo(tenant, await selection(request))) };
  }

  @Post('discard')
  @HttpCode(200)
  @Documented('Drop dead letters', SELECTION)
  async discard(@InScope() tenant: Tenant | undefined, @Req() request: FastifyRequest): Promise<{ discarded: number }> {
    return { discarded: await this.deadLetters.discard(limitedTo(tenant, await selection(request))) };
  }
}

const limitedTo = (tenant: Tenant | undefined, filter: DeadLetterFilter): DeadLetterFilter => ({
  ...filter,
  tenant: tenant?.host ?? filter.tenant,
});

/** An empty body must not mean everything. */
async function selection(request: FastifyRequest): Promise<DeadLetterFilter> {
  const { all, ...filter } = parseFields(SELECTION, await readFields(request));
  if (all || Object.keys(filter).length > 0) return filter;
  throw new Problem(400, 'invalid-field', 'Choose dead letters by "ids", "tenant" or "origin", or give "all": true.');
}

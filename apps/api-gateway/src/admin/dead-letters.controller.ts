import { Controller, Get, HttpCode, Post, Query, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { type DeadLetter, type DeadLetterFilter, DeadLetters } from '#federation';
import { flag, integer, parseFields, Problem, readFields } from '#platform';
import { AdminGuard } from './admin.guard.js';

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
const LISTING = FILTER.extend({ limit: integer(1, 1000).default(100), offset: integer(0, 1e9).default(0) });
const SELECTION = FILTER.extend({ all: flag.default(false) });

@Controller('admin/v1/dead-letters')
@UseGuards(AdminGuard)
export class DeadLettersController {
  constructor(private readonly deadLetters: DeadLetters) {}

  @Get()
  list(@Query() query: unknown): Promise<{ total: number; items: DeadLetter[] }> {
    const { limit, offset, ...filter } = parseFields(LISTING, query);
    return this.deadLetters.list(filter, limit, offset);
  }

  @Post('replay')
  @HttpCode(200)
  async replay(@Req() request: FastifyRequest): Promise<{ replayed: number }> {
    return { replayed: await this.deadLetters.replay(await selection(request)) };
  }

  @Post('discard')
  @HttpCode(200)
  async discard(@Req() request: FastifyRequest): Promise<{ discarded: number }> {
    return { discarded: await this.deadLetters.discard(await selection(request)) };
  }
}

/** An empty body must not mean everything. */
async function selection(request: FastifyRequest): Promise<DeadLetterFilter> {
  const { all, ...filter } = parseFields(SELECTION, await readFields(request));
  if (all || Object.keys(filter).length > 0) return filter;
  throw new Problem(400, 'invalid-field', 'Choose dead letters by "ids", "tenant" or "origin", or give "all": true.');
}

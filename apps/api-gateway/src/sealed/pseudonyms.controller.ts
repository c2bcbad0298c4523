import { Controller, Post, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { isPseudonym } from '#federation';
import { Pseudonyms } from '#forgefed/resources';
import { type Allowance, duration, parseFields, Problem, RateLimiter, readFields } from '#platform';
import { Documented } from '../openapi/documented.js';
import { Callers } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';

const PSEUDONYM = z.strictObject({
  lifetime: duration()
    .refine((ms) => ms <= 90 * 86_400_000, 'must be at most 90d')
    .prefault('30d'),
});
const PSEUDONYMS: Allowance = { of: 'pseudonyms', count: 10, seconds: 86_400, isSecret: true };

@Controller('pseudonyms')
export class PseudonymsController {
  constructor(
    private readonly callers: Callers,
    private readonly pseudonyms: Pseudonyms,
    private readonly limiter: RateLimiter,
  ) {}

  @Post()
  @Documented('Make a throwaway person, and give their id and a token', PSEUDONYM)
  async create(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<object> {
    const maker = await this.callers.requirePerson(tenant, request, 'publish');
    if (!tenant.allowsPseudonyms) throw new Problem(403, 'no-pseudonyms', `${tenant.host} does not allow pseudonyms.`);
    if (isPseudonym(maker)) throw new Problem(403, 'no-pseudonyms', 'A pseudonym cannot make another.');
    const { lifetime } = parseFields(PSEUDONYM, await readFields(request));
    await this.limiter.spend(PSEUDONYMS, maker.uri);
    return this.pseudonyms.create(tenant, lifetime);
  }
}

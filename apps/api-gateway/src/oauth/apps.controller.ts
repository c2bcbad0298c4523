import { Controller, Header, HttpCode, Post, Req, UseFilters } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { FULL_ACCESS, OauthClients, parseScopes, Tenant } from '#accounts';
import { type Allowance, parseFields, RateLimiter, readFields } from '#platform';
import { Documented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';
import { OauthFilter } from './oauth.filter.js';

const text = (most: number): z.ZodString => z.string().trim().max(most, `must be at most ${most} characters`);
const words = z.preprocess((value) => (Array.isArray(value) ? value.join(' ') : value), text(4000));

const APPLICATION = z.object({
  client_name: text(100).min(1, 'must not be empty'),
  redirect_uris: words,
  scopes: words.optional(),
  website: text(2000).nullish(),
  repository: text(2000).nullish(),
  token_endpoint_auth_method: z.enum(['client_secret_post', 'client_secret_basic', 'none']).optional(),
});

const APPLICATIONS: Allowance = { of: 'applications registered from this address', count: 100, seconds: 3600 };

@Controller('oauth/apps')
@UseFilters(OauthFilter)
export class AppsController {
  constructor(
    private readonly clients: OauthClients,
    private readonly limiter: RateLimiter,
  ) {}

  @Post()
  @HttpCode(200)
  @Header('cache-control', 'no-store')
  @Documented('Register an application', APPLICATION)
  async register(
    @CurrentTenant() tenant: Tenant,
    @Req() request: FastifyRequest,
  ): Promise<{ client_id: string; client_secret?: string }> {
    const fields = parseFields(APPLICATION, await readFields(request));
    await this.limiter.spend(APPLICATIONS, `${tenant.id} ${request.ip}`);
    const application = {
      name: fields.client_name,
      redirectUris: fields.redirect_uris.split(/\s+/).filter(Boolean),
      scopes: parseScopes(fields.scopes, FULL_ACCESS),
      website: fields.website ?? null,
      repository: fields.repository ?? null,
    };
    const { client, secret } = await this.clients.register(
      tenant,
      application,
      fields.token_endpoint_auth_method === 'none',
    );
    return { client_id: client.clientId, client_secret: secret };
  }
}

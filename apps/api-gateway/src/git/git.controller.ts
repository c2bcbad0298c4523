import { Catch, Controller, Get, Param, Post, Query, Req, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { AccessTokens, normalUsername, OauthError, requirePermission, type Tenant } from '#accounts';
import { type LocalActor, LocalActors } from '#federation';
import { ANY_GRANT, Grants } from '#forgefed';
import { basicCredentials, bearerToken, Problem, ProblemFilter } from '#platform';
import { Database } from '#store';
import { GIT_SERVICES } from '#vcs';
import { requireActor } from '../requests/actors.js';
import { CurrentTenant } from '../requests/tenant.js';
import { HookServiceClient } from './hook-service-client.js';

/** Git shows the person a refusal only if it is plain text. */
@Catch()
class GitFilter extends ProblemFilter {
  protected override render(problem: Problem, reply: FastifyReply): void {
    if (!reply.request.headers['user-agent']?.startsWith('git/')) return super.render(problem, reply);
    void reply.code(problem.status).type('text/plain; charset=utf-8').send(`${problem.message}\n`);
  }
}

const needsCredentials = (): Problem =>
  new Problem(401, 'invalid_token', 'Give your username, and an access token as the password.', {
    'www-authenticate': 'Basic realm="Bellows"',
  });

@Controller('git/:slug/:name')
@UseFilters(GitFilter)
export class GitController {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly tokens: AccessTokens,
    private readonly grants: Grants,
    private readonly hookService: HookServiceClient,
  ) {}

  @Get('info/refs')
  advertise(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Query('service') service: unknown,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    return this.relay(tenant, slug, service, request, reply);
  }

  @Post(':service')
  serve(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Param('service') service: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    // A browser that remembers the credentials cannot be made to send this media type by another site.
    if (request.headers['content-type'] !== `application/x-${service}-request`) {
      throw new Problem(415, 'wrong-media-type', 'Content-Type must be that of a git request.');
    }
    return this.relay(tenant, slug, service, request, reply);
  }

  private async relay(
    tenant: Tenant,
    slug: string,
    name: unknown,
    request: FastifyRequest,
    reply: FastifyReply,
  ): Promise<void> {
    const service = GIT_SERVICES.find((known) => known === name);
    if (!service) throw new Problem(400, 'bad-request', "Only git's smart HTTP protocol is served.");
    const repository = await requireActor(this.actors, tenant, slug);
    const pusher = service === 'git-receive-pack' ? await this.requirePusher(tenant, repository, request) : undefined;
    await this.hookService.relayGit(repository, service, pusher, request, reply);
  }

  private async requirePusher(tenant: Tenant, repository: LocalActor, request: FastifyRequest): Promise<string> {
    const basic = basicCredentials(request);
    const bearer = await this.tokens
      .authenticate(tenant, basic?.password.trim() ?? bearerToken(request))
      .catch((error: unknown) => {
        throw error instanceof OauthError ? needsCredentials() : error;
      });
    if (bearer.personUri === null || (basic && normalUsername(basic.user) !== bearer.username))
      throw needsCredentials();
    requirePermission(bearer, 'git');
    const objection = await this.grants.objection(this.database, repository, bearer.personUri, 'write', ANY_GRANT);
    if (objection) throw new Problem(403, 'not-allowed', objection);
    return bearer.personUri;
  }
}

import { Catch, Controller, Get, Param, Post, Query, Req, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { AccessTokens, normalUsername, OauthError, permits, requirePermission, type Tenant } from '#accounts';
import { type LocalActor, LocalActors, localId } from '#federation';
import { Access } from '#forgefed';
import { basicCredentials, bearerToken, notFound, Problem, ProblemFilter, unavailable } from '#platform';
import { GIT_SERVICES } from '#vcs';
import { CurrentTenant } from '../requests/tenant.js';
import { GitRelay } from './git-relay.js';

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
    private readonly actors: LocalActors,
    private readonly tokens: AccessTokens,
    private readonly access: Access,
    private readonly git: GitRelay,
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
    const isPush = service === 'git-receive-pack';
    const repository = await this.actors.byUri(tenant, localId(tenant, 'actors', slug));
    const isOpen = !isPush && repository && !(await this.access.check(tenant, repository, undefined, 'visit'));
    // Credentials are asked for before anything is said of the repository, so that private and missing ones look alike.
    const person = isOpen ? undefined : await this.authenticate(tenant, request, isPush);
    if (!repository) throw notFound();
    if (!isOpen) await this.authorise(tenant, repository, person, isPush);
    await this.git.pass(repository, service, person, request, reply);
  }

  private async authenticate(tenant: Tenant, request: FastifyRequest, isPush: boolean): Promise<string> {
    const basic = basicCredentials(request);
    const bearer = await this.tokens
      .authenticate(tenant, basic?.password.trim() ?? bearerToken(request))
      .catch((error: unknown) => {
        throw error instanceof OauthError ? needsCredentials() : error;
      });
    if (bearer.personUri === null || (basic && normalUsername(basic.user) !== bearer.username))
      throw needsCredentials();
    if (isPush || !permits(bearer.scopes, 'view')) requirePermission(bearer, 'git');
    return bearer.personUri;
  }

  private async authorise(
    tenant: Tenant,
    repository: LocalActor,
    person: string | undefined,
    isPush: boolean,
  ): Promise<void> {
    const denial = await this.access.check(tenant, repository, person, isPush ? 'write' : 'visit');
    if (denial && !denial.isFinal) throw unavailable('A server in the chain of Grants');
    if (denial && (!isPush || (await this.access.check(tenant, repository, person, 'visit')))) throw notFound();
    if (denial) throw new Problem(403, 'not-allowed', denial.reason);
    if (isPush && repository.profile.isArchived === true)
      throw new Problem(403, 'archived', 'This repository is archived, and takes no pushes.');
    if (isPush && repository.relations.mirrors)
      throw new Problem(403, 'mirror', 'This repository is a mirror. Push to its upstream.');
  }
}

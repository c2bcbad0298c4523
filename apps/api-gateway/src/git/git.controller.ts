import { Catch, Controller, Get, Param, Post, Query, Req, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Tenant } from '#accounts';
import { Problem, ProblemFilter } from '#platform';
import { GIT_SERVICES, refusalPacket } from '#vcs';
import { CurrentTenant } from '../requests/tenant.js';
import { GitRelay } from './git-relay.js';
import { VcsCallers } from './vcs-callers.js';

/** Git shows the person a refusal only if it is plain text. After its first request, it shows only what comes in its own protocol. */
@Catch()
class GitFilter extends ProblemFilter {
  protected override render(problem: Problem, reply: FastifyReply): void {
    if (!reply.request.headers['user-agent']?.startsWith('git/')) return super.render(problem, reply);
    const service = GIT_SERVICES.find(
      (known) => reply.request.headers['content-type'] === `application/x-${known}-request`,
    );
    if (service && 'retry-after' in problem.headers)
      return void reply
        .code(200)
        .type(`application/x-${service}-result`)
        .send(Buffer.from(refusalPacket(service, problem.message)));
    void reply.code(problem.status).type('text/plain; charset=utf-8').send(`${problem.message}\n`);
  }
}

@Controller('git/:slug/:name')
@UseFilters(GitFilter)
export class GitController {
  constructor(
    private readonly callers: VcsCallers,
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
    const { repository, person } = await this.callers.admit(tenant, slug, request, service === 'git-receive-pack');
    await this.git.pass(repository, service, person, request, reply);
  }
}

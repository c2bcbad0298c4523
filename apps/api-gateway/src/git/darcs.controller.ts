import { Controller, Get, Param, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Tenant } from '#accounts';
import { StorageClient } from '#forgefed/resources';
import { departureOf } from '#vcs';
import { CurrentTenant } from '../requests/tenant.js';
import { GitRelay } from './git-relay.js';
import { VcsCallers } from './vcs-callers.js';

/** A Darcs client clones over HTTP by fetching plain files. */
@Controller('darcs/:slug/:name/_darcs')
export class DarcsController {
  constructor(
    private readonly callers: VcsCallers,
    private readonly storage: StorageClient,
    private readonly relay: GitRelay,
  ) {}

  @Get('*')
  async file(
    @CurrentTenant() tenant: Tenant,
    @Param() params: { slug: string; '*': string },
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { repository } = await this.callers.admit(tenant, params.slug, request, false);
    const { body } = await this.storage.call(repository, `darcs?file=${encodeURIComponent(params['*'])}`, {
      method: 'GET',
      signal: departureOf(reply.raw),
    });
    await this.relay.stream(body, reply, { 'content-type': 'application/octet-stream', 'cache-control': 'no-store' });
  }
}

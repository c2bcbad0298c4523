import { Controller, HttpCode, Param, Post, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { Tenant } from '#accounts';
import { ACTIVITY_JSON, isJson } from '#activitystreams';
import { Intake, largestActivity, LocalActors, localId } from '#federation';
import { Problem, readBody, Settings } from '#platform';
import { signedRequest } from '../requests/signed-request.js';
import { CurrentTenant } from '../requests/tenant.js';
import { FEED_PATHS, openFeedOf } from './feeds.controller.js';

@Controller()
export class InboxController {
  constructor(
    private readonly actors: LocalActors,
    private readonly intake: Intake,
    private readonly settings: Settings,
  ) {}

  @Post('inbox')
  @HttpCode(202)
  shared(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<void> {
    return this.receive(tenant, undefined, request);
  }

  @Post('actors/:slug/inbox')
  @HttpCode(202)
  async personal(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
  ): Promise<void> {
    const recipientId = await this.actors.idOf(tenant, localId(tenant, 'actors', slug));
    if (recipientId === undefined) throw new Problem(404, 'not-found', 'There is no such actor.');
    await this.receive(tenant, recipientId, request);
  }

  @Post(FEED_PATHS.map((path) => `${path}/inbox`))
  @HttpCode(202)
  async ofFeed(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<void> {
    await this.receive(tenant, (await openFeedOf(this.actors, tenant, request)).id, request);
  }

  private async receive(tenant: Tenant, recipientId: number | undefined, request: FastifyRequest): Promise<void> {
    if (!tenant.isFederated) throw new Problem(403, 'not-federated', 'Federation is switched off on this server.');
    const body = await readBody(request, largestActivity(this.settings));
    if (!isJson(request.headers['content-type']))
      throw new Problem(415, 'wrong-media-type', `Content-Type must be ${ACTIVITY_JSON}.`);
    await this.intake.receive(tenant, recipientId, signedRequest(tenant, request), body, request.ip);
  }
}

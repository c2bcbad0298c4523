import { Controller, Param, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { ACTIVITY_JSON } from '#activitystreams';
import { largestActivity, LocalActors, localId, readPosted } from '#federation';
import { ClientOutbox } from '#forgefed/engine';
import { bytesPerHour, Problem, RateLimiter, readBody, sendJson, Settings } from '#platform';
import { Documented } from '../openapi/documented.js';
import { Callers } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';

@Controller()
export class OutboxController {
  constructor(
    private readonly actors: LocalActors,
    private readonly callers: Callers,
    private readonly outbox: ClientOutbox,
    private readonly limiter: RateLimiter,
    private readonly settings: Settings,
  ) {}

  /** The body is read as JSON whatever it is labelled: the token, not the media type, keeps other sites' forms out. */
  @Post('actors/:slug/outbox')
  @Documented('Publish an activity', z.looseObject({ type: z.string() }))
  async post(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const author = await this.actors.byUri(tenant, localId(tenant, 'actors', slug));
    if (author?.type !== 'Person') throw new Problem(404, 'not-found', 'There is no such person.');
    await this.callers.requireOwner(tenant, request, author, 'publish');
    const isArriving = !request.raw.complete;
    const body = await readBody(request, largestActivity(this.settings));
    await this.limiter.spend(bytesPerHour('bytes from you', this.settings), author.uri, body.length);
    // A sender can hold its body back until the token has been revoked.
    if (isArriving) await this.callers.requireOwner(tenant, request, author, 'publish');
    const id = await this.outbox.post(tenant, author, readPosted(body, this.settings));
    sendJson(reply.header('location', id), 201, ACTIVITY_JSON, { id });
  }
}

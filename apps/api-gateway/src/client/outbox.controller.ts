import { Controller, Param, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Tenant } from '#accounts';
import { ACTIVITY_JSON, readDocument } from '#activitystreams';
import { LocalActors, localId } from '#federation';
import { ClientOutbox } from '#forgefed';
import { Problem, readBody, sendJson, Settings } from '#platform';
import { Callers } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';

@Controller()
export class OutboxController {
  constructor(
    private readonly actors: LocalActors,
    private readonly callers: Callers,
    private readonly outbox: ClientOutbox,
    private readonly settings: Settings,
  ) {}

  /** The body is read as JSON whatever it is labelled: the token, not the media type, keeps other sites' forms out. */
  @Post('actors/:slug/outbox')
  async post(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { BELLOWS_MAX_DOCUMENT_BYTES: maxBytes, BELLOWS_MAX_JSON_DEPTH: maxDepth } = this.settings.env;
    const author = await this.actors.byUri(tenant, localId(tenant, 'actors', slug));
    if (author?.type !== 'Person') throw new Problem(404, 'not-found', 'There is no such person.');
    await this.callers.requireOwner(tenant, request, author, 'publish');
    const document = readDocument(await readBody(request, maxBytes), maxDepth);
    if (!document.ok) throw new Problem(400, 'malformed-json', document.reason);
    const id = await this.outbox.post(tenant, author, document.value);
    sendJson(reply.header('location', id), 201, ACTIVITY_JSON, { id });
  }
}

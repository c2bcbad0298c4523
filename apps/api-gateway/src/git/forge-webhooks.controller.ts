import { Controller, Param, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Tenant } from '#accounts';
import { type LocalActor, LocalActors, localId, slugOf } from '#federation';
import { ForgeWebhooks } from '#forgefed/resources';
import { readBody, sendJson } from '#platform';
import { CurrentTenant } from '../requests/tenant.js';

/** GitHub's own limit. */
const MAX_PAYLOAD_BYTES = 25 * 1024 * 1024;

export const webhookAddressOf = ({ origin }: Tenant, { uri }: LocalActor): string =>
  `${origin}/webhooks/${slugOf(uri)}`;

@Controller('webhooks/:slug')
export class ForgeWebhooksController {
  constructor(
    private readonly actors: LocalActors,
    private readonly webhooks: ForgeWebhooks,
  ) {}

  @Post()
  async receive(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const repository = await this.actors.byUri(tenant, localId(tenant, 'actors', slug));
    const body = await readBody(request, MAX_PAYLOAD_BYTES);
    const receipt = await this.webhooks.receive(repository, (name) => [request.headers[name]].flat()[0], body);
    sendJson(reply, receipt.status === 'stored' ? 202 : 200, 'application/json', receipt);
  }
}

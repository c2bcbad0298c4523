import { Controller, Get, Query, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { normalUsername, Tenant } from '#accounts';
import { ACTIVITY_JSON, MAX_URI_BYTES } from '#activitystreams';
import { type LocalActor, LocalActors } from '#federation';
import { parseFields, sendJson } from '#platform';
import { Documented } from '../openapi/documented.js';
import { Callers } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';

const QUERY = z.object({
  resource: z.string().trim().min(1, 'is required').max(MAX_URI_BYTES, `must be at most ${MAX_URI_BYTES} characters`),
});

@Controller('.well-known/webfinger')
export class WebfingerController {
  constructor(
    private readonly actors: LocalActors,
    private readonly callers: Callers,
  ) {}

  @Get()
  @Documented('Find an actor by its handle', QUERY)
  async find(
    @CurrentTenant() tenant: Tenant,
    @Query() query: unknown,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const found = await this.actorFor(tenant, parseFields(QUERY, query).resource);
    const actor = await this.callers.readActor(tenant, request, found);
    sendJson(reply, 200, 'application/jrd+json', {
      subject: actor.handle === null ? actor.uri : `acct:${actor.handle}@${tenant.host}`,
      aliases: [actor.uri],
      links: [{ rel: 'self', type: ACTIVITY_JSON, href: actor.uri }],
    });
  }

  /** By id, or by handle, with or without `acct:` or the leading @ that people type. */
  private async actorFor(tenant: Tenant, resource: string): Promise<LocalActor | undefined> {
    if (tenant.owns(resource)) return this.actors.byUri(tenant, resource);
    const [, handle = '', host] = /^(?:acct:)?@?([^@]+)@([^@]+)$/i.exec(resource) ?? [];
    const isHere = URL.parse(`${new URL(tenant.origin).protocol}//${host ?? ''}`)?.origin === tenant.origin;
    return isHere ? this.actors.byHandle(tenant, normalUsername(handle)) : undefined;
  }
}

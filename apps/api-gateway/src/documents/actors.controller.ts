import { Controller, Get, Param, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Tenant } from '#accounts';
import type { Json } from '#activitystreams';
import {
  ActivityStore,
  ActorDocuments,
  Followers,
  Following,
  type Listing,
  type LocalActor,
  LocalActors,
} from '#federation';
import { Reactions } from '#forgefed';
import { notFound } from '#platform';
import { requireActor } from '../requests/actors.js';
import { Callers } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';
import { sendCollection, sendDocument } from './answer.js';

@Controller('actors/:slug')
export class ActorsController {
  constructor(
    private readonly actors: LocalActors,
    private readonly documents: ActorDocuments,
    private readonly activities: ActivityStore,
    private readonly followers: Followers,
    private readonly following: Following,
    private readonly reactions: Reactions,
    private readonly callers: Callers,
  ) {}

  @Get()
  async actor(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const actor = await this.callers.read(tenant, request, () => requireActor(this.actors, tenant, slug));
    sendDocument(reply, await this.documents.describe(tenant, actor));
  }

  @Get(':name')
  async collection(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Param('name') name: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const actor = await requireActor(this.actors, tenant, slug);
    await sendCollection(reply, actor.uri, name, await this.listing(tenant, actor, name, request));
  }

  private async listing(
    tenant: Tenant,
    actor: LocalActor,
    name: string,
    request: FastifyRequest,
  ): Promise<Listing<Json>> {
    switch (name) {
      case 'inbox':
        await this.callers.requireOwner(tenant, request, actor, 'view');
        return this.activities.inbox(tenant, actor);
      case 'outbox':
        return this.activities.outbox(tenant, actor, await this.callers.reader(tenant, request));
      case 'followers':
        return this.followers.of(actor);
      case 'following':
        return this.following.of(actor);
      case 'likes':
        return this.reactions.of(actor.uri, 'Like');
      default:
        throw notFound();
    }
  }
}

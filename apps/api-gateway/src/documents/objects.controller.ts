import { Controller, Get, Param, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Tenant } from '#accounts';
import { idOf } from '#activitystreams';
import { ActivityStore, FEED, LocalActors, localId, ObjectStore, type StoredObject } from '#federation';
import { Branches, StorageClient } from '#forgefed/resources';
import { Reactions } from '#forgefed/social';
import { notFound } from '#platform';
import { departureOf } from '#vcs';
import { Documented } from '../openapi/documented.js';
import { Callers, type Reader } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';
import { sendDocument } from './answer.js';
import { sendCollection } from './collections.js';

@Controller()
export class ObjectsController {
  constructor(
    private readonly actors: LocalActors,
    private readonly activities: ActivityStore,
    private readonly objects: ObjectStore,
    private readonly branches: Branches,
    private readonly reactions: Reactions,
    private readonly storage: StorageClient,
    private readonly callers: Callers,
  ) {}

  @Get('activities/:slug')
  @Documented('Read an activity')
  async activity(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const uri = localId(tenant, 'activities', slug);
    sendDocument(
      reply,
      await this.callers.read(tenant, request, async (reader) => {
        const found =
          (await this.activities.findReadable(tenant, uri, reader.uri)) ??
          (await this.activities.findReadable(tenant, uri, await reader.server()));
        return found && (found.isAddressed || (await this.isShown(found.actorId, reader))) ? found.document : undefined;
      }),
    );
  }

  @Get('objects/:slug')
  @Documented('Read a Note or another object')
  async object(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    sendDocument(reply, (await this.readObject(tenant, slug, request)).document);
  }

  @Get('objects/:slug/:name')
  @Documented("Read an object's likes or shares")
  async reactionsTo(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Param('name') name: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { uri, isDeleted } = await this.readObject(tenant, slug, request);
    if (isDeleted || (name !== 'likes' && name !== 'shares')) throw notFound();
    await sendCollection(reply, uri, name, this.reactions.of(uri, name === 'likes' ? 'Like' : 'Announce'));
  }

  @Get('branches/:slug')
  @Documented('Read a branch')
  async branch(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    sendDocument(
      reply,
      await this.callers.read(tenant, request, async (reader) => {
        const found = await this.branches.describe(tenant, localId(tenant, 'branches', slug));
        return found && (await this.isShown(found.repositoryId, reader)) ? found.document : undefined;
      }),
    );
  }

  @Get('commits/:slug')
  @Documented('Read a commit')
  async commit(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const [, repositorySlug = '', hash = ''] = /^(\w+)-(\w+)$/.exec(slug) ?? [];
    const found = await this.actors.byUri(tenant, localId(tenant, 'actors', repositorySlug));
    const repository = await this.callers.readActor(tenant, request, found);
    sendDocument(reply, await this.storage.document(repository, `commits/${hash}`, departureOf(reply.raw)));
  }

  private async isShown(actorId: number, reader: Reader): Promise<boolean> {
    const actor = await this.actors.byId(actorId);
    return actor !== undefined && reader.sees(actor);
  }

  private readObject(tenant: Tenant, slug: string, request: FastifyRequest): Promise<StoredObject> {
    const uri = localId(tenant, 'objects', slug);
    return this.callers.read(tenant, request, async (reader) => {
      const object = await this.objects.find(tenant, uri);
      const owner = await this.actors.byUri(tenant, object?.ownerUri ?? '');
      if (owner?.type === FEED) return (await reader.sees(owner)) ? object : undefined;
      // A comment on a private tracker here is for whoever may see that, whenever it was written.
      const tracker = await this.actors.byUri(tenant, idOf(object?.document.trackedBy) ?? '');
      if (tracker?.visibility === 'private' && reader.uri !== object?.ownerUri)
        return (await reader.sees(tracker, object?.document.isConfidential ? 'maintain' : 'visit'))
          ? object
          : undefined;
      return this.objects.findReadable(tenant, uri, reader.uri);
    });
  }
}

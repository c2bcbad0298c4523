import { Controller, Get, Param, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Tenant } from '#accounts';
import { type LocalActor, LocalActors, localId, slugOf } from '#federation';
import { roleOn } from '#forgefed/access';
import { ManagedObjects } from '#forgefed/engine';
import { StorageClient } from '#forgefed/resources';
import {
  addressOf,
  type DeletedItem,
  type Item,
  ItemCollections,
  itemDocument,
  Items,
  PATCH_SET,
} from '#forgefed/trackers';
import { notFound } from '#platform';
import { Database } from '#store';
import { departureOf } from '#vcs';
import { GitRelay } from '../git/git-relay.js';
import { Documented } from '../openapi/documented.js';
import { Callers } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';
import { sendDocument } from './answer.js';
import { FILTERS, filtersOf, sendCollection } from './collections.js';

/** Tickets and whatever else resources manage. Each is exactly as visible as its manager. */
@Controller('actors/:slug/items/:item')
export class ItemsController {
  constructor(
    private readonly actors: LocalActors,
    private readonly items: Items,
    private readonly collections: ItemCollections,
    private readonly storage: StorageClient,
    private readonly relay: GitRelay,
    private readonly callers: Callers,
    private readonly database: Database,
    private readonly managed: ManagedObjects,
  ) {}

  @Get()
  @Documented('Read a ticket, a release or another item')
  async item(@CurrentTenant() tenant: Tenant, @Req() request: ItemRequest, @Res() reply: FastifyReply): Promise<void> {
    const [manager, item] = await this.find(tenant, request);
    const text =
      item.type === 'Patch' && !item.deletedAt
        ? await this.storage.document(
            await this.repositoryOf(tenant, request, item),
            `patches/${item.properties.hash}?version=${slugOf(item.properties.context)}`,
            departureOf(reply.raw),
          )
        : {};
    sendDocument(reply, { ...itemDocument(manager, item), ...text });
  }

  @Get('diff')
  @Documented('Read the diff of a patch set')
  async diff(@CurrentTenant() tenant: Tenant, @Req() request: ItemRequest, @Res() reply: FastifyReply): Promise<void> {
    const [, version] = await this.find(tenant, request);
    if (version.type !== PATCH_SET || version.deletedAt) throw notFound();
    const query = `from=${version.properties.target?.hash ?? ''}&version=${slugOf(version.uri)}`;
    const { body } = await this.storage.call(
      await this.repositoryOf(tenant, request, version),
      `diffs/${version.properties.hash}?${query}`,
      { method: 'GET', signal: departureOf(reply.raw) },
    );
    await this.relay.stream(body, reply, {
      'content-type': 'text/plain; charset=utf-8',
      'access-control-allow-origin': '*',
      'cache-control': 'private, no-store',
    });
  }

  @Get(':name')
  @Documented("Read one of an item's collections", FILTERS.pick({ state: true, item: true }))
  async collection(
    @CurrentTenant() tenant: Tenant,
    @Param('name') name: string,
    @Req() request: ItemRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const [manager, item] = await this.find(tenant, request);
    const listing = this.collections.find(manager, item, name, filtersOf(request, name));
    if (!listing) throw notFound();
    await sendCollection(reply, item.uri, name, listing);
  }

  private async find(tenant: Tenant, request: ItemRequest): Promise<[LocalActor, Item | DeletedItem]> {
    const found = await this.actors.byUri(tenant, localId(tenant, 'actors', request.params.slug));
    const manager = await this.callers.readActor(tenant, request, found);
    const item = await this.items.find(manager, `${manager.uri}/items/${request.params.item}`);
    if (!item) throw notFound();
    if (!item.isConfidential) return [manager, item];
    const managed = await this.managed.find(manager, item.uri);
    return this.callers.read(tenant, request, async (reader) =>
      (await reader.sees(manager, roleOn(managed, reader.uri, 'visit'))) ? [manager, item] : undefined,
    );
  }

  /** A tracker that was linked by hand can be more open than its repository, whose code this shows. */
  private async repositoryOf(tenant: Tenant, request: FastifyRequest, item: Item): Promise<LocalActor> {
    const { properties } = await this.items.mergeRequestOf(this.database, item);
    return this.callers.readActor(
      tenant,
      request,
      await this.actors.byUri(tenant, addressOf(properties.attachment.target).repository),
    );
  }
}

type ItemRequest = FastifyRequest<{ Params: { slug: string; item: string } }>;

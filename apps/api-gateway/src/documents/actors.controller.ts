import { Controller, Get, Param, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Tenant } from '#accounts';
import type { Json, JsonObject } from '#activitystreams';
import {
  Acquaintances,
  ActivityStore,
  ActorDocuments,
  Followers,
  Following,
  isPseudonym,
  type Listing,
  type LocalActor,
  LocalActors,
  localId,
  tombstone,
} from '#federation';
import { CONFIDENTIAL_TICKETS, endsOf, Grants, HeldGrants, Invitations, Ties } from '#forgefed/access';
import { Reactions } from '#forgefed/social';
import { ItemCollections } from '#forgefed/trackers';
import { notFound, Settings } from '#platform';
import { Database, sql } from '#store';
import { Documented } from '../openapi/documented.js';
import { Callers, type Reader } from '../requests/callers.js';
import { CurrentTenant } from '../requests/tenant.js';
import { sendDocument } from './answer.js';
import { FILTERS, filtersOf, sendCollection } from './collections.js';

@Controller('actors/:slug')
export class ActorsController {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly documents: ActorDocuments,
    private readonly acquaintances: Acquaintances,
    private readonly activities: ActivityStore,
    private readonly followers: Followers,
    private readonly following: Following,
    private readonly reactions: Reactions,
    private readonly ties: Ties,
    private readonly grants: Grants,
    private readonly held: HeldGrants,
    private readonly invitations: Invitations,
    private readonly managed: ItemCollections,
    private readonly callers: Callers,
    private readonly settings: Settings,
  ) {}

  @Get()
  @Documented('Read an actor')
  async actor(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const actor = await this.actors.byUri(tenant, localId(tenant, 'actors', slug));
    if (actor?.deletedAt)
      return sendDocument(reply, await this.remains(tenant, actor, await this.callers.reader(tenant, request)));
    const document = await this.callers.read(tenant, request, async (reader) => {
      if (actor && (await reader.sees(actor))) return this.documents.describe(tenant, actor);
      return actor && (await this.isAcquainted(actor, reader)) ? this.documents.outline(tenant, actor) : undefined;
    });
    sendDocument(reply, document);
  }

  @Get(':name')
  @Documented("Read one of an actor's collections, such as inbox, outbox or followers", FILTERS)
  async collection(
    @CurrentTenant() tenant: Tenant,
    @Param('slug') slug: string,
    @Param('name') name: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const found = await this.actors.byUri(tenant, localId(tenant, 'actors', slug));
    const actor = await this.callers.readActor(tenant, request, found);
    await sendCollection(reply, actor.uri, name, await this.listing(tenant, actor, name, request));
  }

  private async listing(
    tenant: Tenant,
    actor: LocalActor,
    name: string,
    request: FastifyRequest,
  ): Promise<Listing<Json>> {
    const filters = filtersOf(request, name);
    const managed = this.managed.find(actor, undefined, name, filters);
    if (managed) return managed;
    if (name === CONFIDENTIAL_TICKETS && actor.type === 'TicketTracker') {
      const confidential = this.managed.confidential(actor, filters);
      return this.callers.read(tenant, request, async (reader) =>
        (await reader.sees(actor, 'maintain')) ? confidential : undefined,
      );
    }
    if (name === 'followers') return this.followers.of(actor);
    if (name === 'likes') return this.reactions.of(actor.uri, 'Like');
    if (name === 'inbox' || name === 'grants' || name === 'invitations') {
      await this.callers.requireOwner(tenant, request, actor, 'view');
      if (name === 'inbox') return this.activities.inbox(tenant, actor);
      return name === 'grants'
        ? this.held.listing(tenant, actor, filters)
        : this.invitations.listing(tenant, actor, filters.item);
    }
    const { uri: reader } = await this.callers.reader(tenant, request);
    if (name === 'outbox') return this.activities.outbox(tenant, actor, reader);
    if (name === 'following') return this.following.of(actor, reader === actor.uri, filters.item);
    const end = endsOf(actor.type).find(({ collection }) => collection === name);
    if (!end) throw notFound();
    // Private actors among its links are shown only to those whom it has itself granted access.
    return this.ties.listing(
      actor,
      end,
      reader !== undefined && (await this.grants.hasIssued(this.database, actor, reader)),
      filters.item,
    );
  }

  /** Its keys stay for as long as its last activities may be on their way. That a private actor existed stays private. */
  private async remains(tenant: Tenant, actor: LocalActor, reader: Reader): Promise<JsonObject> {
    const { uri, type, deletedAt, visibility } = actor;
    const isRecent = Date.now() - (deletedAt?.getTime() ?? 0) < this.settings.env.BELLOWS_RETRY_FOR;
    if (isRecent && !isPseudonym(actor) && (await this.isAcquainted(actor, reader)))
      return this.documents.outline(tenant, actor);
    const ties = await this.ties.where(this.database, actor, sql`other_uri = ${reader.uri} AND has_own_consent`);
    if (visibility === 'private' && ties.length === 0) throw notFound();
    return tombstone(uri, type, deletedAt ?? undefined);
  }

  private async isAcquainted(actor: LocalActor, reader: Reader): Promise<boolean> {
    return this.acquaintances.include(actor, await reader.server());
  }
}

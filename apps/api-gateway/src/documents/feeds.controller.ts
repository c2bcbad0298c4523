import { Controller, Get, Param, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Tenant } from '#accounts';
import { isJson, objectOf } from '#activitystreams';
import {
  ActorDocuments,
  ActorProperties,
  Followers,
  Following,
  isOpen,
  type LocalActor,
  LocalActors,
} from '#federation';
import { atomOf, FeedEntries } from '#forgefed/discovery';
import { ATOM } from '#forgefed/resources';
import { notFound } from '#platform';
import { CurrentTenant } from '../requests/tenant.js';
import { sendDocument } from './answer.js';
import { filtersOf, sendCollection } from './collections.js';
import { numberedPages, pagingOf } from './numbered-pages.js';

export const FEED_PATHS = ['actors/:slug/releases', 'actors/:slug/activity', 'topics/:slug'];

const ATOM_ENTRIES = 50;

/** The feed that a request to one of those paths is for. One that is closed answers 404, even to its owner. */
export async function openFeedOf(
  actors: LocalActors,
  tenant: Tenant,
  { routeOptions, params }: FastifyRequest,
): Promise<LocalActor> {
  const path = FEED_PATHS.find((each) => routeOptions.url?.startsWith(`/${each}`)) ?? '';
  const feed = await actors.byUri(
    tenant,
    `${tenant.origin}/${path.replace(':slug', () => (params as { slug: string }).slug)}`,
  );
  if (!feed || !isOpen(feed) || !tenant.isFederated) throw notFound();
  return feed;
}

@Controller(FEED_PATHS)
export class FeedsController {
  constructor(
    private readonly actors: LocalActors,
    private readonly documents: ActorDocuments,
    private readonly properties: ActorProperties,
    private readonly entries: FeedEntries,
    private readonly followers: Followers,
    private readonly following: Following,
  ) {}

  @Get()
  async actor(
    @CurrentTenant() tenant: Tenant,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const accepted = (request.headers.accept ?? '').split(',').filter((range) => !/;\s*q=0(?:\.0*)?\s*$/.test(range));
    if (accepted.some((range) => range.includes(ATOM)) && !accepted.some(isJson))
      return this.atom(tenant, request, reply);
    sendDocument(reply, await this.documents.describe(tenant, await openFeedOf(this.actors, tenant, request)));
  }

  @Get('outbox')
  async outbox(
    @CurrentTenant() tenant: Tenant,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const [feed, paging] = [await openFeedOf(this.actors, tenant, request), pagingOf(request)];
    const { page, perPage } = paging;
    const found = await this.entries.page(feed, ((page ?? 1) - 1) * perPage, page === undefined ? 0 : perPage);
    sendDocument(reply, numberedPages(`${feed.uri}/outbox`, paging, found));
  }

  @Get('atom')
  async atom(
    @CurrentTenant() tenant: Tenant,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const feed = await openFeedOf(this.actors, tenant, request);
    const notes = (await this.entries.page(feed, 0, ATOM_ENTRIES)).items.map(({ object }) => objectOf(object) ?? {});
    const headers = { 'content-type': `${ATOM}; charset=utf-8`, vary: 'Accept', 'cache-control': 'no-cache' };
    await reply.headers(headers).send(atomOf(feed, await this.properties.of(tenant, feed), notes));
  }

  @Get(':name')
  async collection(
    @CurrentTenant() tenant: Tenant,
    @Param('name') name: string,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const feed = await openFeedOf(this.actors, tenant, request);
    if (name !== 'followers' && name !== 'following') throw notFound();
    await sendCollection(
      reply,
      feed.uri,
      name,
      name === 'followers' ? this.followers.of(feed) : this.following.of(feed, false, filtersOf(request, name).item),
    );
  }
}

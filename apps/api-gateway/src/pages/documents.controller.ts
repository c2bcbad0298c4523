import type { IncomingMessage } from 'node:http';
import { Controller, Get, Query, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { html } from 'hono/html';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { idOf, originOf } from '#activitystreams';
import { notFound, parseFields } from '#platform';
import { Undocumented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';
import { PageFilter } from './page.filter.js';
import { browseView, searchView } from './views/collections.js';
import { sectionOf } from './views/common.js';
import { viewFor } from './views/index.js';
import { needsSignIn, Visits } from './visits.js';

const IDS = /^\/(?:(?:actors|activities|objects|commits|branches|topics)\/|(?:browse|search)(?:\?|$))/;
const NOT_DOCUMENTS = /\/(?:atom|status|events)(?:\?|$)/;
const ROUTE = '/pages/document';

/** A browser that asks for an id is routed to its page. Whoever also accepts JSON, as Mastodon does, gets that. */
export function routeBrowsers({ method, url = '/', headers: { accept = '' } }: IncomingMessage): string {
  const wantsPage = (method === 'GET' || method === 'HEAD') && accept.includes('text/html') && !accept.includes('json');
  return wantsPage && IDS.test(url) && !NOT_DOCUMENTS.test(url) ? ROUTE + (/\?.*/.exec(url)?.[0] ?? '') : url;
}

/** A page holds a diff in memory. The API streams it. */
const MAX_DIFF_BYTES = 8 * 1024 * 1024;

const REMOTE = z.object({ id: z.string().trim() });

@Controller()
@UseFilters(PageFilter)
@Undocumented()
export class DocumentPagesController {
  constructor(private readonly visits: Visits) {}

  @Get()
  async home(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    const visit = await this.visits.open(tenant, reply);
    const main = html`<p>
        This is Bellows, a ForgeFed server. People on other servers can follow what is here, open issues and send merge
        requests, with the accounts that they have.
      </p>
      ${sectionOf(visit, 'Repositories', `${tenant.origin}/browse?type=Repository`, 'None are public yet.')}
      <p class="row dim">
        <a href="/nodeinfo/2.1">NodeInfo</a
        ><a href="/openapi.json">API</a>${!tenant.isOnion && html`<a href="/console">Operator console</a>`}
      </p>`;
    await this.visits.show(visit, { title: tenant.host, main });
  }

  @Get(ROUTE)
  async local(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    const [visit, path] = [await this.visits.open(tenant, reply), reply.request.originalUrl];
    if (!IDS.test(path) || NOT_DOCUMENTS.test(path)) throw notFound();
    // A browser has no token for the diff of a private merge request, so that too is read for it.
    if (/\/diff(?:\?|$)/.test(path)) {
      const { body } = await visit.client.call('GET', path);
      const rest = `\n\nThis diff is cut short at 8 MiB. Fetch this address with another program, such as curl, for all of it.\n`;
      const text =
        body.length > MAX_DIFF_BYTES ? Buffer.concat([body.subarray(0, MAX_DIFF_BYTES), Buffer.from(rest)]) : body;
      return reply.type('text/plain; charset=utf-8').header('cache-control', 'no-store').send(text);
    }
    const listing = path.startsWith('/browse') ? browseView : path.startsWith('/search') ? searchView : undefined;
    const address = new URL(path, tenant.origin);
    if (listing && !address.searchParams.has('page')) address.searchParams.set('page', '1');
    const document = await visit.client.read(address.href);
    await this.visits.show(visit, await (listing ?? viewFor(document))(visit, document));
  }

  @Get('remote')
  async remote(@CurrentTenant() tenant: Tenant, @Query() query: unknown, @Res() reply: FastifyReply): Promise<void> {
    const visit = await this.visits.open(tenant, reply);
    if (!visit.bearer) throw needsSignIn();
    const { id } = parseFields(REMOTE, query);
    if (visit.client.owns(id)) return visit.redirect(new URL(id).href);
    const document = await visit.client.read(id);
    const page = await viewFor(document)(visit, document);
    // Another server can attribute what it likes to whom it likes.
    const source = html`<p class="dim">
      As ${URL.parse(idOf(document) ?? '')?.host} shows it.
      ${originOf(id) && html`<a href="${id}" rel="nofollow noopener noreferrer">Open it there.</a>`}
    </p>`;
    await this.visits.show(visit, { ...page, main: html`${source}${page.main}` });
  }
}

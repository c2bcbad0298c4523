import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { asCollection, originOf } from '#activitystreams';
import { hostOf } from '#client';
import { notFound, parseFields } from '#platform';
import { needsSignIn } from './context/gateway.js';
import type { PageContext } from './context/page-context.js';
import { html } from './html/template.js';
import { showPage } from './site.js';
import { browseView, searchView } from './views/collections.js';
import { sectionOf } from './views/common.js';
import { pageFor } from './views/documents.js';

const IDS = /^\/(?:(?:actors|activities|objects|commits|branches|topics)\/|(?:browse|search)(?:\?|$))/;
const NOT_DOCUMENTS = /\/(?:atom|status|events)(?:\?|$)/;
export const DOCUMENT_ROUTE = '/pages/document';

/** A browser that asks for an id is routed to its page. Whoever also accepts JSON, as Mastodon does, gets that. */
export function routeBrowsers({ method, url = '/', headers: { accept = '' } }: IncomingMessage): string {
  const wantsPage = (method === 'GET' || method === 'HEAD') && accept.includes('text/html') && !accept.includes('json');
  return wantsPage && IDS.test(url) && !NOT_DOCUMENTS.test(url) ? DOCUMENT_ROUTE + (/\?.*/.exec(url)?.[0] ?? '') : url;
}

/** A page holds a diff in memory. The API streams it. */
const MAX_DIFF_BYTES = 8 * 1024 * 1024;

const REMOTE = z.object({ id: z.string().trim() });

export async function showHome(context: PageContext): Promise<void> {
  const { tenant } = context;
  const main = html`<p>
      This is Bellows, a ForgeFed server. People on other servers can follow what is here, open issues and send merge
      requests, with the accounts that they have.
    </p>
    ${sectionOf(context, 'Repositories', `${tenant.origin}/browse?type=Repository`, 'None are public yet.')}
    <p class="row dim">
      <a href="/nodeinfo/2.1">NodeInfo</a
      ><a href="/openapi.json">API</a>${!tenant.isOnion && html`<a href="/console">Operator console</a>`}
    </p>`;
  await showPage(context, { title: tenant.host, main });
}

/** The page of the id that the browser asked for. */
export async function showLocalDocument(context: PageContext): Promise<void> {
  const {
    tenant,
    reply,
    request: { originalUrl: path },
  } = context;
  if (!IDS.test(path) || NOT_DOCUMENTS.test(path)) throw notFound();
  // A browser has no token for the diff of a private merge request, so that too is read for it.
  if (/\/diff(?:\?|$)/.test(path)) {
    const { body } = await context.client.call('GET', path);
    const rest = `\n\nThis diff is cut short at 8 MiB. Fetch this address with another program, such as curl, for all of it.\n`;
    const text =
      body.length > MAX_DIFF_BYTES ? Buffer.concat([body.subarray(0, MAX_DIFF_BYTES), Buffer.from(rest)]) : body;
    return reply.type('text/plain; charset=utf-8').header('cache-control', 'no-store').send(text);
  }
  const listing = path.startsWith('/browse') ? browseView : path.startsWith('/search') ? searchView : undefined;
  const address = new URL(path, tenant.origin);
  if (listing && !address.searchParams.has('page')) address.searchParams.set('page', '1');
  const document = await context.client.read(address.href);
  await showPage(context, await (listing ? listing(context, asCollection(document)) : pageFor(context, document)));
}

export async function showRemoteDocument(context: PageContext): Promise<void> {
  if (!context.bearer) throw needsSignIn();
  const { id } = parseFields(REMOTE, context.request.query);
  if (context.client.owns(id)) return context.redirect(new URL(id).href);
  const document = await context.client.read(id);
  const page = await pageFor(context, document);
  // Another server can attribute what it likes to whom it likes.
  const source = html`<p class="dim">
    As ${hostOf(document.id)} shows it.
    ${originOf(id) && html`<a href="${id}" rel="nofollow noopener noreferrer">Open it there.</a>`}
  </p>`;
  await showPage(context, { ...page, main: html`${source}${page.main}` });
}

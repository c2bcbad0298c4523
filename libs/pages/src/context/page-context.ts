import { createHmac } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Bearer, Tenant } from '#accounts';
import { grantorsOf, idOf, originOf, type Reference, type Role } from '#activitystreams';
import { type Client, holds, nameOf } from '#client';
import { hashSecret, matchesSecret, newSecret, Problem } from '#platform';
import { withQuery } from '../html/components.js';
import { type Html, html } from '../html/template.js';
import type { Cookies } from './cookies.js';
import { type Browser, type Gateway, needsSignIn } from './gateway.js';
import type { Operator } from './operator.js';

/** What one request may read from other servers. A form also waits for its answer, and so has longer. */
const MAX_REMOTE_READS = 200;
const PAGE_READING_MS = 10_000;
const FORM_READING_MS = 60_000;

/** One request for a page, by a stranger or by someone who is signed in. */
export class PageContext implements Browser {
  readonly tenant: Tenant;
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly cookies: Cookies;
  readonly bearer: Bearer | undefined;
  readonly operator: Operator | undefined;
  /** Pages show only what the API shows this client, so they need no rules of their own. */
  readonly client: Client;
  private readonly names = new Map<string, Promise<string>>();

  constructor(
    browser: Browser,
    client: Client,
    readonly gateway: Gateway,
  ) {
    this.tenant = browser.tenant;
    this.request = browser.reply.request;
    this.reply = browser.reply;
    this.cookies = browser.cookies;
    this.bearer = browser.bearer;
    this.operator = browser.operator;
    this.client = client.withReadBudget(
      MAX_REMOTE_READS,
      this.request.method === 'POST' ? FORM_READING_MS : PAGE_READING_MS,
    );
  }

  requireOperator(): Operator {
    if (!this.operator) throw needsSignIn();
    return this.operator;
  }

  /** The sign-in page, which then leads back here. */
  get signInHref(): string {
    const { method, originalUrl } = this.request;
    const leadsBack = method === 'GET' && !/^\/forms\/(?:sign-in|register|verify)/.test(originalUrl);
    return withQuery('/forms/sign-in', { next: leadsBack ? originalUrl : undefined });
  }

  /** Another site can make a browser send the cookies, but cannot read them to work this out. */
  get csrfToken(): string {
    const nonce = this.cookies.get('nonce') ?? this.cookies.set('nonce', newSecret());
    return createHmac('sha256', nonce)
      .update(`${this.cookies.get('session') ?? ''} ${this.cookies.get('console') ?? ''}`)
      .digest('base64url');
  }

  requireOwnForm(token: string | undefined): void {
    const { origin = this.tenant.origin } = this.request.headers;
    // Tor's browser sends no origin from an onion.
    const isOwn = origin === this.tenant.origin || (origin === 'null' && this.tenant.isOnion);
    if (!isOwn || !matchesSecret(token ?? '', hashSecret(this.csrfToken)))
      throw new Problem(
        403,
        'stale-form',
        'That form was out of date, or came from another site. Nothing was done. Check it, and send it again.',
      );
  }

  /** Where an id is shown. Someone who is signed in sees what is on other servers here too. */
  hrefOf(reference: Reference | undefined): string | undefined {
    const id = idOf(reference);
    if (id === undefined || !originOf(id)) return undefined;
    return this.bearer && !this.client.owns(id) ? withQuery('/remote', { id }) : id;
  }

  /** With its name, unless a text is given. */
  async link(reference: Reference | undefined, text?: string): Promise<Awaited<Html>> {
    const [id, href] = [idOf(reference) ?? '', this.hrefOf(reference)];
    const name = text ?? (await this.nameOf(id));
    return href ? html`<a href="${href}"><bdi>${name}</bdi></a>` : html`<bdi>${name}</bdi>`;
  }

  /** A page does not wait for other servers just to name their actors. */
  private nameOf(id: string): Promise<string> {
    const look = async (): Promise<string> => {
      if (!originOf(id)) return id.replace(/^mailto:/, '');
      if (this.client.owns(id))
        return this.client.read(id).then(
          (document) => nameOf(document, this.tenant.origin),
          () => 'something deleted or private',
        );
      const [known, { host }] = [await this.gateway.cachedActor(this.tenant, id), new URL(id)];
      return known?.handle ? `${known.handle}@${host}` : `${known ? `a ${known.type}` : 'something'} on ${host}`;
    };
    const name = this.names.get(id) ?? look();
    this.names.set(id, name);
    return name;
  }

  /** Only for choosing which buttons to show. The resource decides what is allowed. */
  async holds(role: Role, resource: Reference | undefined): Promise<boolean> {
    const id = idOf(resource);
    if (!this.bearer || id === undefined) return false;
    return (await Promise.all(grantorsOf(id).map((grantor) => holds(this.client, role, grantor)))).includes(true);
  }

  redirect(address: string): void {
    void this.reply.header('cache-control', 'no-store').redirect(address, 303);
  }
}

import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { html } from 'hono/html';
import { AccessTokens, Accounts, FULL_ACCESS, OauthError, Tenant, Tenants } from '#accounts';
import { Client, ignoreRefusal } from '#client';
import { RemoteActors } from '#federation';
import { Problem } from '#platform';
import { CONSOLE_SECONDS, ConsoleSessions } from '../console/console-sessions.js';
import { Operator, WHOLE_DEPLOYMENT } from '../console/operator.js';
import { internalTransport } from '../requests/internal-calls.js';
import { Cookies } from './cookies.js';
import { type Page, sendPage } from './page.js';
import { badge, withQuery } from './parts.js';
import { Visit } from './visit.js';

const SESSION_SECONDS = 30 * 86_400;
/** How long a form waits for an Accept or a Reject. */
const PATIENCE_MS = 15_000;

/** Who is behind a browser. A person's cookie is a token that expires. An operator's is a console session. */
@Injectable()
export class Visits {
  private readonly operators = new WeakMap<Visit, Operator>();

  constructor(
    private readonly accounts: Accounts,
    private readonly tokens: AccessTokens,
    private readonly consoles: ConsoleSessions,
    private readonly remoteActors: RemoteActors,
    private readonly tenants: Tenants,
  ) {}

  async open(tenant: Tenant, reply: FastifyReply): Promise<Visit> {
    const cookies = new Cookies(tenant.origin, reply);
    const token = cookies.get('session');
    const bearer = token
      ? await this.tokens.authenticate(tenant, token).catch((error: unknown) => {
          if (!(error instanceof OauthError)) throw error;
          return undefined;
        })
      : undefined;
    const admin = await this.consoles.find(tenant, cookies.get('console'));
    const visit = new Visit(
      tenant,
      reply,
      cookies,
      clientFor(tenant, reply, bearer && token),
      bearer,
      this.remoteActors,
    );
    if (admin) this.operators.set(visit, new Operator(clientFor(tenant, reply, admin.token), admin.base));
    return visit;
  }

  /** The session that it replaces is ended, since this browser could no longer sign out of it. */
  async signIn({ tenant, cookies, request, bearer }: Visit, username: string, passphrase: string): Promise<void> {
    const expiresAt = new Date(Date.now() + SESSION_SECONDS * 1000);
    const { token } = await this.accounts.signIn(
      tenant,
      { username, passphrase, address: request.ip },
      (transaction, { id }) =>
        this.tokens.issue({ tenantId: tenant.id, accountId: id, scopes: FULL_ACCESS, expiresAt }, transaction),
    );
    if (bearer) await this.tokens.revoke(tenant, cookies.get('session') ?? '', undefined);
    cookies.set('session', token, SESSION_SECONDS);
  }

  /** The cookie goes last, so that they can try again if the session could not be ended. */
  async signOut({ tenant, cookies }: Visit): Promise<void> {
    await this.tokens.revoke(tenant, cookies.get('session') ?? '', undefined);
    cookies.take('session');
  }

  /** The admin API says what the token is good for: the deployment, this tenant, or nothing. */
  async enterConsole({ tenant, reply, cookies }: Visit, token: string): Promise<void> {
    const client = clientFor(tenant, reply, /^[\x21-\x7e]+$/.test(token) ? token : undefined);
    const opens = async (base: string): Promise<boolean> =>
      (await client.call('GET', `${base}/audit?limit=1`).catch(ignoreRefusal)) !== undefined;
    const base = (await opens(WHOLE_DEPLOYMENT)) ? WHOLE_DEPLOYMENT : `${WHOLE_DEPLOYMENT}/tenants/${tenant.host}`;
    if (!(await opens(base)))
      throw new Problem(403, 'wrong-credentials', `That is not the admin token, or one for ${tenant.host}.`);
    await this.consoles.end(cookies.get('console'));
    cookies.set('console', await this.consoles.begin(tenant, { base, token }), CONSOLE_SECONDS);
  }

  async leaveConsole({ cookies }: Visit): Promise<void> {
    await this.consoles.end(cookies.get('console'));
    cookies.take('console');
  }

  /** Undefined unless they are signed in to the console. */
  operatorOf(visit: Visit): Operator | undefined {
    return this.operators.get(visit);
  }

  requireOperator(visit: Visit): Operator {
    const operator = this.operatorOf(visit);
    if (!operator) throw needsSignIn();
    return operator;
  }

  /** Shows a page under the site's navigation, with the notice that a form has left. */
  show(visit: Visit, page: Page): Promise<void> {
    const { tenant, bearer, cookies } = visit;
    const notice = cookies.take('notice');
    const own = bearer
      ? html`<a href="/me/inbox">Inbox</a><a href="/forms/create">New</a
          ><a href="/me">${bearer.username}${bearer.isAdmin && html` ${badge('admin')}`}</a>`
      : html`<a href="${signInFrom(visit)}">Sign in</a
          >${this.tenants.registrationOf(tenant) === 'open' && html`<a href="/forms/register">Register</a>`}`;
    const navigation = html`<a href="/"><b>${tenant.host}</b></a
      ><a href="/browse">Browse</a>
      <form role="search" action="/search">
        <input
          type="search"
          name="q"
          aria-label="Search"
          placeholder="${bearer ? 'Search, or paste a handle or an address' : 'Search'}"
        />
      </form>
      ${own}${this.operatorOf(visit) && html`<a href="/console">Console</a>`}`;
    return sendPage(visit.reply, {
      ...page,
      navigation,
      main: html`${notice && html`<p role="status">${notice}</p>`}${page.main}`,
    });
  }
}

const clientFor = (tenant: Tenant, { request }: FastifyReply, token: string | undefined): Client =>
  new Client(tenant.origin, token, internalTransport(request), PATIENCE_MS);

/** The sign-in page, which then leads back here. */
export function signInFrom({ request: { method, originalUrl } }: Visit): string {
  return withQuery('/forms/sign-in', {
    next: method === 'GET' && !/^\/forms\/(?:sign-in|register|verify)/.test(originalUrl) ? originalUrl : undefined,
  });
}

export const needsSignIn = (): Problem => new Problem(401, 'signed-out', 'Sign in first.');

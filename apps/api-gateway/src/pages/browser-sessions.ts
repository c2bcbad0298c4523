import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { AccessTokens, Accounts, FULL_ACCESS, OauthError, parseScopes, type Tenant, Tenants } from '#accounts';
import { RemoteActors } from '#federation';
import { type Browser, Cookies, type Gateway, type ListedToken, needsSignIn, PageContext } from '#pages';
import type { Fields } from '#platform';
import { noSuch } from '../admin/scope.js';
import { Registration } from '../client/registration.js';
import { Operators } from '../console/operators.js';
import { internalClient } from '../requests/internal-calls.js';

const SESSION_SECONDS = 30 * 86_400;

/** Works out who is behind a browser, and manages their account. A person's cookie is a token that expires. */
@Injectable()
export class BrowserSessions implements Gateway {
  constructor(
    private readonly accounts: Accounts,
    private readonly tokens: AccessTokens,
    private readonly operators: Operators,
    private readonly registration: Registration,
    private readonly remoteActors: RemoteActors,
    private readonly tenants: Tenants,
  ) {}

  async open(tenant: Tenant, reply: FastifyReply): Promise<PageContext> {
    const cookies = new Cookies(tenant.origin, reply);
    const token = cookies.get('session');
    const bearer = token
      ? await this.tokens.authenticate(tenant, token).catch((error: unknown) => {
          if (!(error instanceof OauthError)) throw error;
          return undefined;
        })
      : undefined;
    const operator = await this.operators.find(tenant, reply, cookies);
    const client = internalClient(tenant, reply.request, bearer && token);
    return new PageContext({ tenant, reply, cookies, bearer, operator }, client, this);
  }

  isRegistrationOpen(tenant: Tenant): boolean {
    return this.tenants.registrationOf(tenant) === 'open';
  }

  register({ tenant, reply }: Browser, fields: Fields): Promise<boolean> {
    return this.registration.register(tenant, fields, reply.request.ip);
  }

  verify({ tenant }: Browser, fields: Fields): Promise<unknown> {
    return this.registration.verify(tenant, fields);
  }

  /** The session that it replaces is ended, since this browser could no longer sign out of it. */
  async signIn({ tenant, cookies, reply, bearer }: Browser, username: string, passphrase: string): Promise<void> {
    const expiresAt = new Date(Date.now() + SESSION_SECONDS * 1000);
    const { token } = await this.accounts.signIn(
      tenant,
      { username, passphrase, address: reply.request.ip },
      (transaction, { id }) =>
        this.tokens.issue({ tenantId: tenant.id, accountId: id, scopes: FULL_ACCESS, expiresAt }, transaction),
    );
    if (bearer) await this.tokens.revoke(tenant, cookies.get('session') ?? '', undefined);
    cookies.set('session', token, SESSION_SECONDS);
  }

  /** The cookie goes last, so that they can try again if the session could not be ended. */
  async signOut({ tenant, cookies }: Browser): Promise<void> {
    await this.tokens.revoke(tenant, cookies.get('session') ?? '', undefined);
    cookies.take('session');
  }

  enterConsole(browser: Browser, adminToken: string): Promise<void> {
    return this.operators.signIn(browser, adminToken);
  }

  leaveConsole({ cookies }: Browser): Promise<void> {
    return this.operators.signOut(cookies);
  }

  async listTokens(browser: Browser): Promise<readonly ListedToken[]> {
    const account = await this.accountOf(browser);
    return account ? this.tokens.listOf(account) : [];
  }

  async issueToken({ tenant, cookies }: Browser, scope: string | undefined): Promise<string> {
    const issued = await this.tokens.issueInSession(
      tenant,
      cookies.get('session') ?? '',
      parseScopes(scope, FULL_ACCESS),
    );
    if (!issued) throw needsSignIn();
    return issued.token;
  }

  async revokeToken(browser: Browser, id: string): Promise<void> {
    const account = await this.accountOf(browser);
    if (!account) throw needsSignIn();
    if (!(await this.tokens.revokeOf(account, id))) throw noSuch('token');
  }

  cachedActor(tenant: Tenant, id: string): ReturnType<Gateway['cachedActor']> {
    return this.remoteActors.known(tenant, id);
  }

  private accountOf({ tenant, bearer }: Browser): ReturnType<Accounts['find']> {
    return this.accounts.find(tenant, bearer?.username ?? '');
  }
}

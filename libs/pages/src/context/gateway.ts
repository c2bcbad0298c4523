import type { FastifyReply } from 'fastify';
import type { AccessTokens, Bearer, Tenant } from '#accounts';
import { type Fields, Problem } from '#platform';
import type { Cookies } from './cookies.js';
import type { Operator } from './operator.js';

/** Who is behind one request. */
export interface Browser {
  readonly tenant: Tenant;
  readonly reply: FastifyReply;
  readonly cookies: Cookies;
  /** Undefined for a stranger. */
  readonly bearer: Bearer | undefined;
  /** Undefined unless they are signed in to the console. */
  readonly operator: Operator | undefined;
}

export type ListedToken = Awaited<ReturnType<AccessTokens['listOf']>>[number];

/** All that pages need and the public API does not offer. The gateway provides it. */
export interface Gateway {
  isRegistrationOpen(tenant: Tenant): boolean;
  /** Returns whether a mail was sent. If not, the account is ready. */
  register(browser: Browser, fields: Fields): Promise<boolean>;
  verify(browser: Browser, fields: Fields): Promise<unknown>;
  signIn(browser: Browser, username: string, passphrase: string): Promise<void>;
  signOut(browser: Browser): Promise<void>;
  enterConsole(browser: Browser, adminToken: string): Promise<void>;
  leaveConsole(browser: Browser): Promise<void>;
  listTokens(browser: Browser): Promise<readonly ListedToken[]>;
  issueToken(browser: Browser, scope: string | undefined): Promise<string>;
  revokeToken(browser: Browser, id: string): Promise<void>;
  /** An actor on another server, if it has been fetched before. */
  cachedActor(tenant: Tenant, id: string): Promise<{ type: string; handle?: string | null } | undefined>;
}

export const needsSignIn = (): Problem => new Problem(401, 'signed-out', 'Sign in first.');

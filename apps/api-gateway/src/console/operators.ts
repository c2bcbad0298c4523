import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Tenant } from '#accounts';
import { ignoreRefusal } from '#client';
import { type Browser, type Cookies, Operator, WHOLE_DEPLOYMENT } from '#pages';
import { Problem } from '#platform';
import { internalClient } from '../requests/internal-calls.js';
import { CONSOLE_SECONDS, ConsoleCookies } from './console-cookies.js';

/** Signs operators in to the console, and recognises them by its cookie. */
@Injectable()
export class Operators {
  constructor(private readonly sessions: ConsoleCookies) {}

  async find(tenant: Tenant, { request }: FastifyReply, cookies: Cookies): Promise<Operator | undefined> {
    const admin = await this.sessions.find(tenant, cookies.get('console'));
    return admin && new Operator(internalClient(tenant, request, admin.token), admin.base);
  }

  /** The admin API says what the token is good for: the deployment, this tenant, or nothing. */
  async signIn({ tenant, reply, cookies }: Browser, token: string): Promise<void> {
    const client = internalClient(tenant, reply.request, /^[\x21-\x7e]+$/.test(token) ? token : undefined);
    const opens = async (base: string): Promise<boolean> =>
      (await client.call('GET', `${base}/audit?limit=1`).catch(ignoreRefusal)) !== undefined;
    const base = (await opens(WHOLE_DEPLOYMENT)) ? WHOLE_DEPLOYMENT : `${WHOLE_DEPLOYMENT}/tenants/${tenant.host}`;
    if (!(await opens(base)))
      throw new Problem(403, 'wrong-credentials', `That is not the admin token, or one for ${tenant.host}.`);
    await this.sessions.end(cookies.get('console'));
    cookies.set('console', await this.sessions.begin(tenant, { base, token }), CONSOLE_SECONDS);
  }

  async signOut(cookies: Cookies): Promise<void> {
    await this.sessions.end(cookies.get('console'));
    cookies.take('console');
  }
}

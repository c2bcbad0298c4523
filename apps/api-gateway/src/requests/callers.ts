import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { AccessTokens, OauthError, type Permission, requirePermission, type Tenant } from '#accounts';
import { type LocalActor, SignedReaders } from '#federation';
import { bearerToken, notFound, Problem } from '#platform';
import { signedRequest } from './signed-request.js';

/** Works out who is asking: a local person by token, or a remote actor by signature. */
@Injectable()
export class Callers {
  constructor(
    private readonly tokens: AccessTokens,
    private readonly signedReaders: SignedReaders,
  ) {}

  async requireOwner(
    tenant: Tenant,
    request: FastifyRequest,
    actor: LocalActor,
    permission: Permission,
  ): Promise<void> {
    const bearer = await this.tokens.authenticate(tenant, bearerToken(request));
    if (bearer.personUri === null)
      throw new OauthError('insufficient_scope', "This needs a person's token, not an application's.");
    requirePermission(bearer, permission);
    if (bearer.personUri !== actor.uri) throw new Problem(403, 'not-yours', `The token is not that of ${actor.uri}.`);
  }

  /** Undefined for a stranger. */
  async reader(tenant: Tenant, request: FastifyRequest): Promise<string | undefined> {
    const token = bearerToken(request);
    if (token === undefined) return this.signedReaders.identify(tenant, signedRequest(tenant, request));
    const bearer = await this.tokens.authenticate(tenant, token);
    requirePermission(bearer, 'view');
    return bearer.personUri ?? undefined;
  }

  /** Looks as a stranger first, so that a signed request for something public costs no key fetch. */
  async read<Found>(
    tenant: Tenant,
    request: FastifyRequest,
    find: (reader: string | undefined) => Promise<Found | undefined>,
  ): Promise<Found> {
    const asStranger = bearerToken(request) === undefined ? await find(undefined) : undefined;
    const found = asStranger ?? (await find(await this.reader(tenant, request)));
    if (found === undefined) throw notFound();
    return found;
  }
}

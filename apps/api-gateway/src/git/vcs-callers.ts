import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { AccessTokens, normalUsername, OauthError, permits, requirePermission, Tenant } from '#accounts';
import { type LocalActor, LocalActors, localId } from '#federation';
import { VcsAccess } from '#forgefed/resources';
import { basicCredentials, bearerToken, notFound, Problem } from '#platform';

const needsCredentials = (): Problem =>
  new Problem(401, 'invalid_token', 'Give your username, and an access token as the password.', {
    'www-authenticate': 'Basic realm="Bellows"',
  });

/** Works out who clones or pushes over HTTP, and whether they may. */
@Injectable()
export class VcsCallers {
  constructor(
    private readonly actors: LocalActors,
    private readonly tokens: AccessTokens,
    private readonly access: VcsAccess,
  ) {}

  async admit(
    tenant: Tenant,
    slug: string,
    request: FastifyRequest,
    isPush: boolean,
  ): Promise<{ repository: LocalActor; person?: string }> {
    const repository = await this.actors.byUri(tenant, localId(tenant, 'actors', slug));
    if (repository && !isPush && (await this.access.isOpen(tenant, repository))) return { repository };
    // Credentials are asked for before anything is said of the repository, so that private and missing ones look alike.
    const person = await this.authenticate(tenant, request, isPush);
    if (!repository) throw notFound();
    await this.access.require(tenant, repository, person, isPush);
    return { repository, person };
  }

  private async authenticate(tenant: Tenant, request: FastifyRequest, isPush: boolean): Promise<string> {
    const basic = basicCredentials(request);
    const bearer = await this.tokens
      .authenticate(tenant, basic?.password.trim() ?? bearerToken(request))
      .catch((error: unknown) => {
        throw error instanceof OauthError ? needsCredentials() : error;
      });
    if (bearer.personUri === null || (basic && normalUsername(basic.user) !== bearer.username))
      throw needsCredentials();
    if (isPush || !permits(bearer.scopes, 'view')) requirePermission(bearer, 'git');
    return bearer.personUri;
  }
}

import { Controller, Get, Header, HttpCode, Post, Req, UseFilters } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import {
  AccessTokens,
  AuthorizationCodes,
  type IssuedToken,
  type OauthClient,
  OauthClients,
  OauthError,
  parseScopes,
  SCOPES,
  Tenant,
} from '#accounts';
import { basicCredentials, bearerToken, type Fields, parseFields, readFields } from '#platform';
import { Documented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';
import { OauthFilter } from './oauth.filter.js';

/** These are pasted by hand, often with a line break. */
const pasted = z.string().trim();
const CLIENT = z.object({ client_id: pasted.optional(), client_secret: pasted.optional() });
const GRANT = z.object({ grant_type: pasted, scope: pasted.optional(), redirect_uri: pasted.optional() });
const CODE = z.object({ code: pasted, code_verifier: pasted.optional() });
const REVOCATION = z.object({ token: pasted });

const CLIENT_AUTHENTICATION = ['client_secret_post', 'client_secret_basic', 'none'];

@Controller()
@UseFilters(OauthFilter)
export class TokenController {
  constructor(
    private readonly clients: OauthClients,
    private readonly codes: AuthorizationCodes,
    private readonly tokens: AccessTokens,
  ) {}

  /** RFC 8414. */
  @Get('.well-known/oauth-authorization-server')
  @Documented('Where the OAuth routes are')
  metadata(@CurrentTenant() { origin }: Tenant): Fields {
    return {
      issuer: origin,
      authorization_endpoint: `${origin}/oauth/authorize`,
      token_endpoint: `${origin}/oauth/token`,
      revocation_endpoint: `${origin}/oauth/revoke`,
      app_registration_endpoint: `${origin}/oauth/apps`,
      scopes_supported: Object.keys(SCOPES),
      response_types_supported: ['code'],
      response_modes_supported: ['query'],
      grant_types_supported: ['authorization_code', 'client_credentials'],
      code_challenge_methods_supported: ['S256'],
      token_endpoint_auth_methods_supported: CLIENT_AUTHENTICATION,
      revocation_endpoint_auth_methods_supported: CLIENT_AUTHENTICATION,
      authorization_response_iss_parameter_supported: true,
    };
  }

  @Post('oauth/token')
  @HttpCode(200)
  @Header('cache-control', 'no-store')
  @Documented('Get a token', GRANT.extend(CLIENT.shape).extend(CODE.partial().shape))
  async token(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<Fields> {
    const fields = await readFields(request);
    const { token, scopes } = await this.grant(
      await this.clients.authenticate(tenant, ...credentialsOf(request, fields)),
      fields,
    );
    return {
      access_token: token,
      token_type: 'Bearer',
      scope: scopes.join(' '),
      created_at: Math.floor(Date.now() / 1000),
    };
  }

  /** RFC 7009. */
  @Post('oauth/revoke')
  @HttpCode(200)
  @Documented('Revoke a token', REVOCATION.extend(CLIENT.shape))
  async revoke(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<Fields> {
    const fields = await readFields(request);
    const [clientId, secret] = credentialsOf(request, fields);
    const client = clientId === undefined ? undefined : await this.clients.authenticate(tenant, clientId, secret);
    await this.tokens.revoke(tenant, parseFields(REVOCATION, fields).token, client);
    return {};
  }

  @Get('oauth/verify_credentials')
  @Header('cache-control', 'no-store')
  @Documented('Whose a token is')
  async verify(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<Fields> {
    const { personUri, username, clientName, scopes, isAdmin } = await this.tokens.authenticate(
      tenant,
      bearerToken(request),
    );
    return {
      url: personUri ?? undefined,
      username: username ?? undefined,
      admin: isAdmin === true || undefined,
      client_name: clientName ?? undefined,
      scope: scopes.join(' '),
    };
  }

  private grant(client: OauthClient, fields: Fields): Promise<IssuedToken> {
    const { grant_type: type, scope, redirect_uri: redirectUri } = parseFields(GRANT, fields);
    if (type === 'authorization_code') {
      const { code, code_verifier: verifier } = parseFields(CODE, fields);
      return this.codes.redeem(client, { code, redirectUri, verifier, scope });
    }
    if (type !== 'client_credentials')
      throw new OauthError(
        'unsupported_grant_type',
        'The grant_type must be authorization_code or client_credentials.',
      );
    if (client.secretHash === null)
      throw new OauthError('unauthorized_client', 'A client without a secret cannot use client_credentials.');
    if (redirectUri !== undefined && !client.redirectUris.includes(redirectUri)) {
      throw new OauthError('invalid_grant', 'The redirect_uri is not one that the application registered.');
    }
    return this.tokens.issue({
      tenantId: client.tenantId,
      oauthClientId: client.id,
      scopes: parseScopes(scope, client.scopes),
    });
  }
}

function credentialsOf(
  request: FastifyRequest,
  fields: Fields,
): [clientId: string | undefined, secret: string | undefined] {
  const basic = basicCredentials(request);
  const { client_id: clientId, client_secret: secret } = parseFields(
    CLIENT,
    basic ? { client_id: basic.user, client_secret: basic.password } : fields,
  );
  return [clientId, secret];
}

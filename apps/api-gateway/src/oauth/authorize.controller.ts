import { Controller, Get, Post, Query, Req, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import {
  Accounts,
  AuthorizationCodes,
  matchesRedirectUri,
  type OauthClient,
  OauthClients,
  OauthError,
  OUT_OF_BAND,
  parseScopes,
  type Scope,
  SCOPES,
  Tenant,
} from '#accounts';
import { codePage, consentPage, sendPage } from '#pages';
import { parseFields, Problem, readFields } from '#platform';
import { Documented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';
import { ErrorPageFilter } from './oauth.filter.js';

const optional = z.string().optional();
const PARAMETERS = z.object({
  client_id: z.string().trim(),
  redirect_uri: optional,
  response_type: optional,
  scope: optional,
  state: optional,
  code_challenge: optional,
  code_challenge_method: optional,
});
const SIGN_IN = z.object({ username: z.string().default(''), passphrase: z.string().default(''), decision: optional });

interface Authorization {
  readonly tenant: Tenant;
  readonly client: OauthClient;
  readonly redirectUri: string;
  readonly parameters: z.output<typeof PARAMETERS>;
}

@Controller('oauth/authorize')
@UseFilters(ErrorPageFilter)
export class AuthorizeController {
  constructor(
    private readonly clients: OauthClients,
    private readonly accounts: Accounts,
    private readonly codes: AuthorizationCodes,
  ) {}

  @Get()
  @Documented('Show the sign-in and consent page', PARAMETERS)
  ask(@CurrentTenant() tenant: Tenant, @Query() query: unknown, @Res() reply: FastifyReply): Promise<void> {
    return this.handle(tenant, query, reply, (authorization, scopes) => showConsent(reply, authorization, scopes));
  }

  @Post()
  @Documented('Sign in, and allow or deny', PARAMETERS.extend(SIGN_IN.shape))
  async decide(
    @CurrentTenant() tenant: Tenant,
    @Req() request: FastifyRequest,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const fields = await readFields(request);
    const { username, passphrase, decision } = parseFields(SIGN_IN, fields);
    await this.handle(tenant, fields, reply, async (authorization, scopes) => {
      if (decision === 'deny') throw new OauthError('access_denied', 'The request was denied.');
      const { client, redirectUri, parameters } = authorization;
      const consent = { oauthClientId: client.id, redirectUri, scopes, challenge: parameters.code_challenge ?? null };
      const code = await this.accounts
        .signIn(tenant, { username, passphrase, address: request.ip }, (transaction, { id }) =>
          this.codes.issue({ ...consent, accountId: id }, transaction),
        )
        .catch((error: unknown) => {
          if (!(error instanceof Problem)) throw error;
          showConsent(reply, authorization, scopes, username, error);
        });
      if (!code) return;
      if (redirectUri === OUT_OF_BAND) await sendPage(reply, codePage(client.name, code));
      else redirect(reply, authorization, { code });
    });
  }

  /** An error goes back to the client only once its address is known to be its own (RFC 6749, 4.1.2.1). */
  private async handle(
    tenant: Tenant,
    fields: unknown,
    reply: FastifyReply,
    proceed: (authorization: Authorization, scopes: Scope[]) => Promise<void> | void,
  ): Promise<void> {
    const parameters = parseFields(PARAMETERS, fields);
    const client = await this.clients.find(tenant, parameters.client_id);
    if (!client) throw new OauthError('invalid_request', 'No application has this client_id.');
    const redirectUri = parameters.redirect_uri?.trim() ?? client.redirectUris[0] ?? '';
    if (!client.redirectUris.some((registered) => matchesRedirectUri(redirectUri, registered))) {
      throw new OauthError('invalid_request', 'The redirect_uri is not one that the application registered.');
    }
    const authorization = { tenant, client, redirectUri, parameters };
    try {
      await proceed(authorization, requestedScopes(authorization));
    } catch (error) {
      if (!(error instanceof OauthError) || redirectUri === OUT_OF_BAND) throw error;
      redirect(reply, authorization, { error: error.code, error_description: error.message });
    }
  }
}

function requestedScopes({ client, parameters }: Authorization): Scope[] {
  const { response_type: responseType, code_challenge: challenge, code_challenge_method: method } = parameters;
  if (responseType !== 'code') throw new OauthError('unsupported_response_type', "The response_type must be 'code'.");
  const usesPkce = challenge !== undefined || method !== undefined || client.secretHash === null;
  if (usesPkce && (method !== 'S256' || !/^[\w-]{43}$/.test(challenge ?? ''))) {
    throw new OauthError(
      'invalid_request',
      'PKCE needs code_challenge_method=S256 and a code_challenge of 43 base64url characters.',
    );
  }
  return parseScopes(parameters.scope, client.scopes);
}

function showConsent(
  reply: FastifyReply,
  { tenant, client, redirectUri, parameters }: Authorization,
  scopes: Scope[],
  username = '',
  problem?: Problem,
): void {
  const consent = {
    client: client.name,
    host: tenant.host,
    permissions: scopes.map((scope) => SCOPES[scope].consent),
    destination: redirectUri === OUT_OF_BAND ? undefined : new URL(redirectUri).host,
    parameters: Object.entries(parameters),
    username,
    error: problem?.message,
  };
  void sendPage(reply.headers(problem?.headers ?? {}), { ...consentPage(consent), status: problem?.status });
}

/** `iss` lets a client that uses several servers tell which one answered (RFC 9207). */
function redirect(
  reply: FastifyReply,
  { tenant, redirectUri, parameters: { state } }: Authorization,
  result: Record<string, string>,
): void {
  const url = new URL(redirectUri);
  for (const [name, value] of Object.entries({ ...result, ...(state && { state }), iss: tenant.origin }))
    url.searchParams.set(name, value);
  void reply.header('cache-control', 'no-store').redirect(url.href, 303);
}

import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { AccessTokens, OauthError, type Permission, requirePermission, type Tenant } from '#accounts';
import { isUri, originOf, type Role } from '#activitystreams';
import {
  Acquaintances,
  CAPABILITY_HEADER,
  type LocalActor,
  LocalActors,
  RemoteActors,
  SignedReaders,
} from '#federation';
import { Access } from '#forgefed/access';
import { bearerToken, notFound, Problem, unavailable } from '#platform';
import { Database } from '#store';
import { signedRequest } from './signed-request.js';

/** Someone who is reading. */
export interface Reader {
  /** Undefined for a stranger. */
  readonly uri: string | undefined;
  /** The origin of the server that they speak for, if they are its instance actor rather than someone on it. */
  server(): Promise<string | undefined>;
  /** Whether they may see an actor, and with it what it has not addressed to anyone in particular. */
  sees(actor: LocalActor, role?: Role): Promise<boolean>;
}

/** Works out who is asking: a local person by token, or a remote actor by signature. */
@Injectable()
export class Callers {
  constructor(
    private readonly database: Database,
    private readonly tokens: AccessTokens,
    private readonly actors: LocalActors,
    private readonly signedReaders: SignedReaders,
    private readonly access: Access,
    private readonly acquaintances: Acquaintances,
    private readonly remoteActors: RemoteActors,
  ) {}

  async requireOwner(
    tenant: Tenant,
    request: FastifyRequest,
    actor: LocalActor,
    permission: Permission,
  ): Promise<void> {
    if ((await this.personUri(tenant, request, permission)) !== actor.uri)
      throw new Problem(403, 'not-yours', `The token is not that of ${actor.uri}.`);
  }

  async requirePerson(tenant: Tenant, request: FastifyRequest, permission: Permission): Promise<LocalActor> {
    const person = await this.actors.byUri(tenant, await this.personUri(tenant, request, permission));
    if (!person) throw notFound();
    return person;
  }

  private async personUri(tenant: Tenant, request: FastifyRequest, permission: Permission): Promise<string> {
    const bearer = await this.tokens.authenticate(tenant, bearerToken(request));
    if (bearer.personUri === null)
      throw new OauthError('insufficient_scope', "This needs a person's token, not an application's.");
    requirePermission(bearer, permission);
    return bearer.personUri;
  }

  async reader(tenant: Tenant, request: FastifyRequest): Promise<Reader> {
    const token = bearerToken(request);
    if (token === undefined)
      return this.as(tenant, request, await this.signedReaders.identify(tenant, signedRequest(tenant, request)));
    const bearer = await this.tokens.authenticate(tenant, token);
    requirePermission(bearer, 'view');
    return this.as(tenant, request, bearer.personUri ?? undefined);
  }

  /** Looks as a stranger first, so that a signed request for something public costs no key fetch. */
  async read<Found>(
    tenant: Tenant,
    request: FastifyRequest,
    find: (reader: Reader) => Promise<Found | undefined>,
  ): Promise<Found> {
    const asStranger = bearerToken(request) === undefined ? await find(this.as(tenant, request, undefined)) : undefined;
    const found = asStranger ?? (await find(await this.reader(tenant, request)));
    if (found === undefined) throw notFound();
    return found;
  }

  /** An actor that the caller may not see answers like one that does not exist. */
  readActor(tenant: Tenant, request: FastifyRequest, actor: LocalActor | undefined): Promise<LocalActor> {
    return this.read(tenant, request, async (reader) => (actor && (await reader.sees(actor)) ? actor : undefined));
  }

  private as(tenant: Tenant, { headers }: FastifyRequest, uri: string | undefined): Reader {
    // A local person's Grants are all known here.
    const isLocal = uri !== undefined && tenant.owns(uri);
    const cited = [headers[CAPABILITY_HEADER]].flat().find((value) => !isLocal && value !== undefined && isUri(value));
    const sees = async (actor: LocalActor, role: Role = 'visit'): Promise<boolean> => {
      const denial = await this.access.check(tenant, actor, uri, role, cited);
      // "Try again" would tell a stranger that something is here.
      const mayKnow =
        denial && !denial.isFinal && (isLocal || (await this.acquaintances.include(actor, originOf(uri ?? ''))));
      if (mayKnow) throw unavailable('A server in the chain of Grants');
      // Their server may be about to send it something.
      if (!denial && uri !== undefined && actor.visibility === 'private' && !isLocal)
        await this.acquaintances.add(this.database, actor, [uri]);
      return !denial;
    };
    const server = async (): Promise<string | undefined> => {
      const actor = uri === undefined ? undefined : await this.remoteActors.known(tenant, uri);
      return actor?.type === 'Application' ? originOf(actor.uri) : undefined;
    };
    return { uri, server, sees };
  }
}

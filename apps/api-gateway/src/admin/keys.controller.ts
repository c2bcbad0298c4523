import { Controller, HttpCode, Post, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant, Tenants } from '#accounts';
import { isPseudonym, keyIdsOf, KeyRing, LocalActors, SigningKeys } from '#federation';
import { flag, parseFields, Problem, readFields } from '#platform';
import { Documented } from '../openapi/documented.js';
import { AdminGuard } from './admin.guard.js';
import { InScope } from './scope.js';

const ROTATION = z.strictObject({ actor: z.string().trim(), withdraw: flag.default(false) });

@Controller('admin/v1')
@UseGuards(AdminGuard)
export class KeysController {
  constructor(
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly keys: SigningKeys,
    private readonly keyRing: KeyRing,
  ) {}

  @Post(['keys/rotate', 'tenants/:host/keys/rotate'])
  @HttpCode(200)
  @Documented("Replace an actor's keys", ROTATION)
  async rotate(
    @InScope() scope: Tenant | undefined,
    @Req() request: FastifyRequest,
  ): Promise<{ actor: string; keyId: string; withdrawn: boolean }> {
    const { actor: uri, withdraw } = parseFields(ROTATION, await readFields(request));
    const tenant = scope ?? (await this.tenants.byHost(URL.parse(uri)?.host ?? ''));
    const actor = tenant && (await this.actors.byUri(tenant, uri));
    if (!tenant || !actor || (actor.deletedAt && isPseudonym(actor)))
      throw new Problem(404, 'not-found', '"actor" must be the id of a local actor.');
    return {
      actor: uri,
      keyId: keyIdsOf(uri, await this.keys.rotate(tenant, actor, { withdraw })).rsa,
      withdrawn: withdraw,
    };
  }

  @Post('keys/reseal')
  @HttpCode(200)
  @Documented('Encrypt every key and secret with the current master key')
  async reseal(): Promise<{ resealed: number }> {
    return { resealed: await this.keyRing.reseal() };
  }
}

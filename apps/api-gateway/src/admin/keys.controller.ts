import { Controller, HttpCode, Post, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenants } from '#accounts';
import { keyIdsOf, KeyRing, LocalActors, SigningKeys } from '#federation';
import { flag, parseFields, Problem, readFields } from '#platform';
import { AdminGuard } from './admin.guard.js';

const ROTATION = z.strictObject({ actor: z.string().trim(), withdraw: flag.default(false) });

@Controller('admin/v1/keys')
@UseGuards(AdminGuard)
export class KeysController {
  constructor(
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly keys: SigningKeys,
    private readonly keyRing: KeyRing,
  ) {}

  @Post('rotate')
  @HttpCode(200)
  async rotate(@Req() request: FastifyRequest): Promise<{ actor: string; keyId: string; withdrawn: boolean }> {
    const { actor: uri, withdraw } = parseFields(ROTATION, await readFields(request));
    const tenant = await this.tenants.byHost(URL.parse(uri)?.host ?? '');
    const actor = tenant && (await this.actors.byUri(tenant, uri));
    if (!tenant || !actor) throw new Problem(404, 'not-found', '"actor" must be the id of a local actor.');
    return {
      actor: uri,
      keyId: keyIdsOf(uri, await this.keys.rotate(tenant, actor, { withdraw })).rsa,
      withdrawn: withdraw,
    };
  }

  @Post('reseal')
  @HttpCode(200)
  async reseal(): Promise<{ resealed: number }> {
    return { resealed: await this.keyRing.reseal() };
  }
}

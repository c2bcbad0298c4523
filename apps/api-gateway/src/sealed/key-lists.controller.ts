import { Controller, Get, Param, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { normalUsername, Tenant } from '#accounts';
import { idsOf, textOf } from '#activitystreams';
import { LocalActors, ObjectStore } from '#federation';
import { notFound } from '#platform';
import { Documented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';

/** `/<username>.keys`, as other forges serve it. A username may have dots, so the router is not asked to split it. */
@Controller(':keys')
export class KeyListsController {
  constructor(
    private readonly actors: LocalActors,
    private readonly objects: ObjectStore,
  ) {}

  @Get()
  @Documented("A person's SSH keys, at <username>.keys")
  async list(@CurrentTenant() tenant: Tenant, @Param('keys') file: string, @Res() reply: FastifyReply): Promise<void> {
    const person = file.endsWith('.keys')
      ? await this.actors.byHandle(tenant, normalUsername(file.slice(0, -'.keys'.length)))
      : undefined;
    if (person?.type !== 'Person' || person.deletedAt) throw notFound();
    const keys = await this.objects.findAll(tenant, idsOf(person.relations.sshKey));
    await reply
      .type('text/plain; charset=utf-8')
      .header('cache-control', 'no-store')
      .send(keys.map(({ document }) => `${textOf(document.content) ?? ''}\n`).join(''));
  }
}

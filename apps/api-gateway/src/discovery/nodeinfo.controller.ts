import { Controller, Get, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Tenant, Tenants } from '#accounts';
import { LocalActors } from '#federation';
import { sendJson, VERSION } from '#platform';
import { CurrentTenant } from '../requests/tenant.js';

const SCHEMA = 'http://nodeinfo.diaspora.software/ns/schema/2.1';

@Controller()
export class NodeinfoController {
  constructor(
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
  ) {}

  /** The second link is how FEP-2677 finds the instance actor. Forgejo reads only the first. */
  @Get('.well-known/nodeinfo')
  async links(@CurrentTenant() tenant: Tenant): Promise<{ links: { rel: string; href: string }[] }> {
    const { uri } = await this.actors.instanceActor(tenant);
    return {
      links: [
        { rel: SCHEMA, href: `${tenant.origin}/nodeinfo/2.1` },
        { rel: 'https://www.w3.org/ns/activitystreams#Application', href: uri },
      ],
    };
  }

  @Get('nodeinfo/2.1')
  async describe(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    sendJson(reply, 200, `application/json; profile="${SCHEMA}#"`, {
      version: '2.1',
      software: { name: 'bellows', version: VERSION },
      protocols: ['activitypub'],
      services: { inbound: [], outbound: [] },
      openRegistrations: this.tenants.registrationOf(tenant) === 'open',
      usage: { users: { total: await this.actors.countPeople(tenant) } },
      metadata: {},
    });
  }
}

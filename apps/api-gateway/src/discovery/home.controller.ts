import { Controller, Get, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Tenant } from '#accounts';
import { page } from '../pages/page.js';
import { CurrentTenant } from '../requests/tenant.js';

const HOME = page<{ title: string }>(`
  <p>This is Bellows, a ForgeFed server. People on other servers can follow the repositories here.</p>
  <ul>
    <li><a href="/nodeinfo/2.1">NodeInfo</a></li>
    <li><a href="/.well-known/oauth-authorization-server">OAuth metadata</a>, for client applications</li>
  </ul>`);

@Controller()
export class HomeController {
  @Get()
  home(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): void {
    HOME(reply, { title: tenant.host });
  }
}

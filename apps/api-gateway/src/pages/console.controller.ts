import { Controller, Get, Param, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Tenant } from '#accounts';
import { showConsole } from '#pages';
import { Undocumented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';
import { BrowserSessions } from './browser-sessions.js';
import { PageFilter } from './page.filter.js';

@Controller(['console', 'console/:section'])
@UseFilters(PageFilter)
@Undocumented()
export class ConsoleController {
  constructor(private readonly sessions: BrowserSessions) {}

  @Get()
  async show(
    @CurrentTenant() tenant: Tenant,
    @Param() { section }: { section?: string },
    @Res() reply: FastifyReply,
  ): Promise<void> {
    await showConsole(await this.sessions.open(tenant, reply), section);
  }
}

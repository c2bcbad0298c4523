import { Controller, Get, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Tenant } from '#accounts';
import { showFiles, showInbox, showResources, showSettings } from '#pages';
import { Undocumented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';
import { BrowserSessions } from './browser-sessions.js';
import { PageFilter } from './page.filter.js';

/** The pages of whoever is signed in. */
@Controller('me')
@UseFilters(PageFilter)
@Undocumented()
export class PersonalPagesController {
  constructor(private readonly sessions: BrowserSessions) {}

  @Get()
  async resources(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    await showResources(await this.sessions.open(tenant, reply));
  }

  @Get('inbox')
  async inbox(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    await showInbox(await this.sessions.open(tenant, reply));
  }

  @Get('files')
  async files(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    await showFiles(await this.sessions.open(tenant, reply));
  }

  @Get('settings')
  async settings(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    await showSettings(await this.sessions.open(tenant, reply));
  }
}

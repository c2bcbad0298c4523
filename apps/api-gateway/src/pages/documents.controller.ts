import { Controller, Get, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Tenant } from '#accounts';
import { DOCUMENT_ROUTE, showHome, showLocalDocument, showRemoteDocument } from '#pages';
import { Undocumented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';
import { BrowserSessions } from './browser-sessions.js';
import { PageFilter } from './page.filter.js';

@Controller()
@UseFilters(PageFilter)
@Undocumented()
export class DocumentPagesController {
  constructor(private readonly sessions: BrowserSessions) {}

  @Get()
  async home(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    await showHome(await this.sessions.open(tenant, reply));
  }

  @Get(DOCUMENT_ROUTE)
  async local(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    await showLocalDocument(await this.sessions.open(tenant, reply));
  }

  @Get('remote')
  async remote(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    await showRemoteDocument(await this.sessions.open(tenant, reply));
  }
}

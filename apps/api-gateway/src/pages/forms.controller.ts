import { Controller, Get, Post, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Tenant } from '#accounts';
import { formAt, showForm, submitForm } from '#pages';
import { Undocumented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';
import { BrowserSessions } from './browser-sessions.js';
import { PageFilter } from './page.filter.js';

@Controller(['forms/:form', 'console/forms/:form'])
@UseFilters(PageFilter)
@Undocumented()
export class FormsController {
  constructor(private readonly sessions: BrowserSessions) {}

  @Get()
  async show(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    const form = formAt(reply.request.url);
    await showForm(await this.sessions.open(tenant, reply), form);
  }

  @Post()
  async submit(@CurrentTenant() tenant: Tenant, @Res() reply: FastifyReply): Promise<void> {
    const form = formAt(reply.request.url);
    await submitForm(await this.sessions.open(tenant, reply), form);
  }
}

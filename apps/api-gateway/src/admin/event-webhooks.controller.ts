import { Controller, Delete, Get, HttpCode, Param, Post, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { EVENT_TYPES, type EventWebhook, EventWebhooks, ForbiddenAddress } from '#federation';
import { listField, parseFields, Problem, readFields } from '#platform';
import { Documented } from '../openapi/documented.js';
import { TenantPipe } from '../requests/tenant.js';
import { AdminGuard } from './admin.guard.js';

const WEBHOOK = z.strictObject({
  url: z.string().trim().pipe(z.url('must be an HTTP(S) address')),
  events: listField(z.enum(EVENT_TYPES, `must be among: ${EVENT_TYPES.join(', ')}`)).default([...EVENT_TYPES]),
});

@Controller('admin/v1/tenants/:host/webhooks')
@UseGuards(AdminGuard)
export class EventWebhooksController {
  constructor(private readonly webhooks: EventWebhooks) {}

  @Post()
  @Documented('Register an event webhook', WEBHOOK)
  async register(
    @Param('host', TenantPipe) tenant: Tenant,
    @Req() request: FastifyRequest,
  ): Promise<EventWebhook & { secret: string }> {
    const { url, events } = parseFields(WEBHOOK, await readFields(request));
    try {
      return await this.webhooks.register(tenant, new URL(url), events);
    } catch (error) {
      throw error instanceof ForbiddenAddress
        ? new Problem(400, 'invalid-field', `"url" cannot be used. ${error.message}`)
        : error;
    }
  }

  @Get()
  @Documented('List event webhooks')
  async list(@Param('host', TenantPipe) tenant: Tenant): Promise<{ items: EventWebhook[] }> {
    return { items: await this.webhooks.list(tenant) };
  }

  @Delete(':id')
  @HttpCode(204)
  @Documented('Remove an event webhook')
  async remove(@Param('host', TenantPipe) tenant: Tenant, @Param('id') id: string): Promise<void> {
    if (!(await this.webhooks.remove(tenant, id)))
      throw new Problem(404, 'not-found', 'This tenant has no such webhook.');
  }
}

import { Controller, Delete, Get, HttpCode, Param, Post, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant } from '#accounts';
import { parseFields, printable, readFields } from '#platform';
import { Documented } from '../openapi/documented.js';
import { TenantPipe } from '../requests/tenant.js';
import { AdminGuard, OperatorOnly } from './admin.guard.js';
import { type AdminToken, AdminTokens } from './admin-tokens.js';
import { type Listed, noSuch } from './scope.js';

const TOKEN = z.strictObject({
  name: z
    .string()
    .trim()
    .min(1, 'is required')
    .max(100, 'must be at most 100 characters')
    .transform((name) => printable(name)),
});

@Controller('admin/v1/tenants/:host/tokens')
@UseGuards(AdminGuard)
@OperatorOnly()
export class AdminTokensController {
  constructor(private readonly tokens: AdminTokens) {}

  @Post()
  @Documented('Make an admin token that is limited to this tenant', TOKEN)
  async issue(@Param('host', TenantPipe) tenant: Tenant, @Req() request: FastifyRequest): Promise<AdminToken> {
    return this.tokens.issue(tenant, parseFields(TOKEN, await readFields(request)).name);
  }

  @Get()
  @Documented("List the tenant's admin tokens")
  async list(@Param('host', TenantPipe) tenant: Tenant): Promise<Listed<AdminToken>> {
    return { items: await this.tokens.list(tenant) };
  }

  @Delete(':id')
  @HttpCode(204)
  @Documented('Revoke an admin token')
  async revoke(@Param('host', TenantPipe) tenant: Tenant, @Param('id') id: string): Promise<void> {
    if (!(await this.tokens.revoke(tenant, id))) throw noSuch('token');
  }
}

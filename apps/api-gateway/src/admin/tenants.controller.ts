import { Controller, Param, Post, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import {
  AccessTokens,
  Accounts,
  emailField,
  FULL_ACCESS,
  passphraseField,
  type Tenant,
  Tenants,
  usernameField,
} from '#accounts';
import { Provisioning } from '#forgefed';
import { flag, parseFields, readFields, tenantAddress } from '#platform';
import { Database } from '#store';
import { TenantPipe } from '../requests/tenant.js';
import { AdminGuard } from './admin.guard.js';

const TENANT = z.object({
  host: tenantAddress,
  registration: z.enum(['open', 'closed'], 'must be "open" or "closed"').optional(),
});
const PERSON = z.object({
  username: usernameField,
  passphrase: passphraseField.optional(),
  email: emailField.optional(),
  admin: flag.default(false),
});

@Controller('admin/v1/tenants')
@UseGuards(AdminGuard)
export class TenantsController {
  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly accounts: Accounts,
    private readonly tokens: AccessTokens,
    private readonly provisioning: Provisioning,
  ) {}

  @Post()
  async create(
    @Req() request: FastifyRequest,
  ): Promise<{ host: string; origin: string; mode: string; registration: string }> {
    const { host: url, registration } = parseFields(TENANT, await readFields(request));
    const tenant = await this.provisioning.createTenant(url, registration);
    const { host, origin, isDevelopment } = tenant;
    return {
      host,
      origin,
      mode: isDevelopment ? 'development' : 'federation',
      registration: this.tenants.registrationOf(tenant),
    };
  }

  @Post(':host/people')
  async createPerson(
    @Param('host', TenantPipe) tenant: Tenant,
    @Req() request: FastifyRequest,
  ): Promise<{ id: string; token: string }> {
    const account = await this.accounts.prepare(tenant, parseFields(PERSON, await readFields(request)));
    return this.database.transaction(async (transaction) => {
      await this.accounts.insert(transaction, account);
      const { uri } = await this.provisioning.activate(transaction, tenant, account);
      const { token } = await this.tokens.issue(
        { tenantId: tenant.id, accountId: account.id, scopes: FULL_ACCESS },
        transaction,
      );
      return { id: uri, token };
    });
  }
}

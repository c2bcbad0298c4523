import { Controller, Param, Patch, Post, Req, UseGuards } from '@nestjs/common';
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
import { flag, listField, parseFields, readFields, tenantAddress } from '#platform';
import { Database } from '#store';
import { TenantPipe } from '../requests/tenant.js';
import { AdminGuard } from './admin.guard.js';

const SETTINGS_OF_TENANT = z.object({
  registration: z.enum(['open', 'closed'], 'must be "open" or "closed"').optional(),
  federation: flag.optional(),
  searchPeers: listField(tenantAddress.transform(({ origin }) => origin))
    .refine(({ length }) => length <= 20, 'must list at most 20 servers')
    .transform((origins) => [...new Set(origins)])
    .optional(),
});

const TENANT = SETTINGS_OF_TENANT.extend({ host: tenantAddress });

interface TenantView {
  readonly host: string;
  readonly origin: string;
  readonly mode: string;
  readonly registration: string;
  readonly federation: boolean;
  readonly searchPeers: readonly string[];
}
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
  async create(@Req() request: FastifyRequest): Promise<TenantView> {
    const { host: url, ...settings } = parseFields(TENANT, await readFields(request));
    return this.configure(await this.provisioning.createTenant(url, settings.registration), settings);
  }

  @Patch(':host')
  async change(@Param('host', TenantPipe) tenant: Tenant, @Req() request: FastifyRequest): Promise<TenantView> {
    return this.configure(tenant, parseFields(SETTINGS_OF_TENANT.strict(), await readFields(request)));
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

  private async configure(
    before: Tenant,
    { federation, ...settings }: z.output<typeof SETTINGS_OF_TENANT>,
  ): Promise<TenantView> {
    const tenant = await this.tenants.configure(before, { ...settings, isFederated: federation });
    const { host, origin, isDevelopment, isFederated, searchPeers } = tenant;
    return {
      host,
      origin,
      mode: isDevelopment ? 'development' : 'federation',
      registration: this.tenants.registrationOf(tenant),
      federation: isFederated,
      searchPeers,
    };
  }
}

import { Controller, Delete, Get, HttpCode, Param, Patch, Post, Query, Req, UseGuards } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Tenant, type TenantChanges, Tenants } from '#accounts';
import { Provisioning } from '#forgefed/resources';
import { flag, integer, listField, parseFields, Problem, readFields, Settings, tenantAddress } from '#platform';
import { Documented } from '../openapi/documented.js';
import { TenantPipe } from '../requests/tenant.js';
import { AdminGuard, OperatorOnly } from './admin.guard.js';
import { counted, type Listed, SLICE } from './scope.js';

const SETTINGS_OF_TENANT = z.strictObject({
  registration: z.enum(['open', 'closed'], 'must be "open" or "closed"').optional(),
  federation: flag.optional(),
  pseudonyms: flag.optional(),
  searchPeers: listField(tenantAddress.transform(({ origin }) => origin))
    .refine(({ length }) => length <= 20, 'must list at most 20 servers')
    .transform((origins) => [...new Set(origins)])
    .optional(),
});

const TENANT = z.object({ ...SETTINGS_OF_TENANT.shape, host: tenantAddress });

const quota = z
  .union(
    [z.int().min(0).max(1e9), integer(0, 1e9), z.null(), z.literal('none').transform(() => null)],
    'must be a whole number, or "none"',
  )
  .optional();
const QUOTAS = z.strictObject({ maxPeople: quota, maxRepositories: quota });

const changesIn = ({ federation, pseudonyms, ...same }: z.output<typeof SETTINGS_OF_TENANT>): TenantChanges => ({
  ...same,
  isFederated: federation,
  allowsPseudonyms: pseudonyms,
});

type TenantView = Pick<Tenant, 'host' | 'origin' | 'state' | 'searchPeers' | 'maxPeople' | 'maxRepositories'> & {
  readonly mode: string;
  readonly registration: string;
  readonly federation: boolean;
  readonly pseudonyms: boolean;
};

@Controller('admin/v1/tenants')
@UseGuards(AdminGuard)
export class TenantsController {
  constructor(
    private readonly tenants: Tenants,
    private readonly provisioning: Provisioning,
    private readonly settings: Settings,
  ) {}

  @Post()
  @Documented('Create a tenant', TENANT)
  async create(@Req() request: FastifyRequest): Promise<TenantView> {
    const { host: url, ...settings } = parseFields(TENANT, await readFields(request));
    return this.configure(await this.provisioning.createTenant(url, settings.registration), changesIn(settings));
  }

  @Get()
  @Documented('List tenants', SLICE)
  async list(@Query() query: unknown): Promise<Listed<TenantView> & { total: number }> {
    const { limit, offset } = parseFields(SLICE, query);
    const [tenants, total] = await this.tenants.list(limit, offset);
    return counted(
      offset,
      total,
      tenants.map((tenant) => this.view(tenant)),
    );
  }

  @Get(':host')
  @Documented('Show a tenant')
  show(@Param('host', TenantPipe) tenant: Tenant): Promise<TenantView> {
    return this.configure(tenant, {});
  }

  @Patch(':host')
  @Documented("Change a tenant's settings", SETTINGS_OF_TENANT)
  async change(@Param('host', TenantPipe) tenant: Tenant, @Req() request: FastifyRequest): Promise<TenantView> {
    return this.configure(tenant, changesIn(parseFields(SETTINGS_OF_TENANT, await readFields(request))));
  }

  @Patch(':host/quotas')
  @OperatorOnly()
  @Documented("Change a tenant's quotas", QUOTAS)
  async limit(@Param('host', TenantPipe) tenant: Tenant, @Req() request: FastifyRequest): Promise<TenantView> {
    return this.configure(tenant, parseFields(QUOTAS, await readFields(request)));
  }

  @Post(':host/suspend')
  @HttpCode(200)
  @OperatorOnly()
  @Documented('Stop serving a tenant and hold its deliveries, keeping its data')
  suspend(@Param('host', TenantPipe) tenant: Tenant): Promise<TenantView> {
    return this.enter(tenant, 'suspended');
  }

  @Post(':host/resume')
  @HttpCode(200)
  @OperatorOnly()
  @Documented('End a suspension')
  resume(@Param('host', TenantPipe) tenant: Tenant): Promise<TenantView> {
    return this.enter(tenant, 'active');
  }

  @Delete(':host')
  @HttpCode(202)
  @OperatorOnly()
  @Documented('Delete a tenant and all that is in it, and tell its peers')
  remove(@Param('host', TenantPipe) tenant: Tenant): Promise<TenantView> {
    if (tenant.origin === this.settings.url.origin)
      throw new Problem(409, 'first-tenant', 'This tenant is BELLOWS_URL, and would be made again at the next start.');
    return this.enter(tenant, 'deleting');
  }

  private async enter(tenant: Tenant, state: Tenant['state']): Promise<TenantView> {
    if (!(await this.tenants.enter(tenant, state)) && state !== 'deleting')
      throw new Problem(409, 'deleting', 'This tenant is being deleted.');
    return this.configure(tenant, {});
  }

  private async configure(tenant: Tenant, changes: TenantChanges): Promise<TenantView> {
    return this.view(await this.tenants.configure(tenant, changes));
  }

  private view(tenant: Tenant): TenantView {
    const {
      host,
      origin,
      state,
      isDevelopment,
      isFederated: federation,
      searchPeers,
      maxPeople,
      maxRepositories,
    } = tenant;
    const mode = tenant.isOnion ? 'onion' : isDevelopment ? 'development' : 'federation';
    return {
      host,
      origin,
      state,
      mode,
      registration: this.tenants.registrationOf(tenant),
      federation,
      pseudonyms: tenant.allowsPseudonyms,
      searchPeers,
      maxPeople,
      maxRepositories,
    };
  }
}

import { Controller, Get, Header, HttpCode, Param } from '@nestjs/common';
import { Tenant } from '#accounts';
import { localId } from '#federation';
import { Grants } from '#forgefed/access';
import { Problem } from '#platform';
import { Database } from '#store';
import { CurrentTenant } from '../requests/tenant.js';

/** The `result` of a Grant that was passed on. It is open to anyone, as the specification asks, and says only this. */
@Controller('activities/:slug/status')
export class GrantStatusController {
  constructor(
    private readonly database: Database,
    private readonly grants: Grants,
  ) {}

  @Get()
  @HttpCode(204)
  @Header('cache-control', 'no-store')
  async status(@CurrentTenant() tenant: Tenant, @Param('slug') slug: string): Promise<void> {
    const ended = await this.grants.firstNotLive(this.database, [localId(tenant, 'activities', slug)]);
    if (ended !== undefined) throw new Problem(410, 'revoked', 'No such Grant stands.');
  }
}

import { Injectable, Param, type PipeTransform } from '@nestjs/common';
import { z } from 'zod';
import { Tenant, Tenants } from '#accounts';
import { integer, Problem } from '#platform';
import { TenantPipe } from '../requests/tenant.js';

/** A route that exists for the whole deployment, and again for each tenant. */
export const everywhere = (path: string): string[] => [`admin/v1/${path}`, `admin/v1/tenants/:host/${path}`];

@Injectable()
class OptionalTenantPipe implements PipeTransform<string | undefined, Promise<Tenant | undefined>> {
  constructor(private readonly tenants: Tenants) {}

  async transform(host: string | undefined): Promise<Tenant | undefined> {
    return host === undefined ? undefined : new TenantPipe(this.tenants).transform(host);
  }
}

/** The tenant in the path of such a route, if there is one. */
export const InScope = (): ParameterDecorator => Param('host', OptionalTenantPipe);

export interface Listed<Entry> {
  readonly items: readonly Entry[];
}

export const SLICE = z.strictObject({ limit: integer(1, 1000).default(100), offset: integer(0, 1e9).default(0) });

export const noSuch = (what: string): Problem => new Problem(404, 'not-found', `There is no such ${what}.`);

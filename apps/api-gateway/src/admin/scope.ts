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
  /** The `offset` at which the rest starts, if there is more. */
  readonly next?: number | undefined;
}

export const SLICE = z.strictObject({ limit: integer(1, 1000).default(100), offset: integer(0, 1e9).default(0) });

/** Asks for one entry more than is wanted, which tells whether the list goes on. */
export async function sliceOf<Entry>(
  { limit, offset }: z.output<typeof SLICE>,
  list: (limit: number, offset: number) => Promise<readonly Entry[]>,
): Promise<Listed<Entry>> {
  const entries = await list(limit + 1, offset);
  return { items: entries.slice(0, limit), next: entries.length > limit ? offset + limit : undefined };
}

/** The same, for a list that knows its size. */
export function counted<Entry>(
  offset: number,
  total: number,
  items: readonly Entry[],
): Listed<Entry> & { total: number } {
  return { total, items, next: offset + items.length < total ? offset + items.length : undefined };
}

export const noSuch = (what: string): Problem => new Problem(404, 'not-found', `There is no such ${what}.`);

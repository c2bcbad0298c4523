import { createParamDecorator, type ExecutionContext, Injectable, type PipeTransform } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { type Tenant, Tenants } from '#accounts';
import { printable, Problem } from '#platform';

export const unknownHost = (host: string): Problem =>
  new Problem(404, 'unknown-host', `No tenant has the host "${printable(host, 260)}".`);

@Injectable()
export class TenantPipe implements PipeTransform<string, Promise<Tenant>> {
  constructor(private readonly tenants: Tenants) {}

  async transform(host: string): Promise<Tenant> {
    const tenant = await this.tenants.byHost(host);
    if (!tenant) throw unknownHost(host);
    return tenant;
  }
}

/** Peers are told to come back, so that a suspension loses none of their messages. */
export function requireServed(tenant: Tenant, isReading: boolean): void {
  if (tenant.state === 'suspended')
    throw new Problem(503, 'suspended', `${tenant.host} is suspended.`, { 'retry-after': '3600' });
  if (tenant.state === 'deleting' && !isReading) throw new Problem(410, 'deleted', `${tenant.host} has been deleted.`);
}

@Injectable()
class ServedTenantPipe implements PipeTransform<FastifyRequest, Promise<Tenant>> {
  constructor(private readonly tenants: Tenants) {}

  async transform({ host, method }: FastifyRequest): Promise<Tenant> {
    const tenant = await new TenantPipe(this.tenants).transform(host);
    requireServed(tenant, method === 'GET' || method === 'HEAD');
    return tenant;
  }
}

/** Fastify believes X-Forwarded-Host only from a trusted proxy. */
const RequestHost = createParamDecorator((_data: unknown, context: ExecutionContext) =>
  context.switchToHttp().getRequest<FastifyRequest>(),
);

/** The tenant that the request's host names. */
export const CurrentTenant = (): ParameterDecorator => RequestHost(ServedTenantPipe);

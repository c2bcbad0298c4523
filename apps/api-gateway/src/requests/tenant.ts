import { createParamDecorator, type ExecutionContext, Injectable, type PipeTransform } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { type Tenant, Tenants } from '#accounts';
import { printable, Problem } from '#platform';

@Injectable()
export class TenantPipe implements PipeTransform<string, Promise<Tenant>> {
  constructor(private readonly tenants: Tenants) {}

  async transform(host: string): Promise<Tenant> {
    const tenant = await this.tenants.byHost(host);
    if (!tenant) throw new Problem(404, 'unknown-host', `No tenant has the host "${printable(host, 260)}".`);
    return tenant;
  }
}

/** Fastify believes X-Forwarded-Host only from a trusted proxy. */
const RequestHost = createParamDecorator(
  (_data: unknown, context: ExecutionContext) => context.switchToHttp().getRequest<FastifyRequest>().host,
);

/** The tenant that the request's host names. */
export const CurrentTenant = (): ParameterDecorator => RequestHost(TenantPipe);

import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { Tenants } from '#accounts';
import { networkOf, perMinute, PROBES, RateLimiter, Settings } from '#platform';
import { isInternal } from './internal-calls.js';

/** The address goes first, so that what it is refused uses up nothing of its tenant's. */
@Injectable()
export class RateLimitGuard implements CanActivate {
  constructor(
    private readonly limiter: RateLimiter,
    private readonly tenants: Tenants,
    private readonly settings: Settings,
  ) {}

  canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    const request = context.switchToHttp().getRequest<FastifyRequest>();
    const route = request.routeOptions.url ?? '';
    // An operator must be able to get in during a flood.
    return (
      !this.settings.env.BELLOWS_RATE_LIMITS ||
      PROBES.includes(route) ||
      isInternal(request) ||
      /^\/(?:admin|console)\b/.test(route) ||
      this.spend(request, route.endsWith('cas'))
    );
  }

  private async spend({ ip, host }: FastifyRequest, isChunk: boolean): Promise<true> {
    const { BELLOWS_RATE_PER_ADDRESS: perAddress, BELLOWS_RATE_PER_TENANT: perTenant } = this.settings.env;
    // One file is thousands of chunks, so those have a larger allowance of their own.
    const [what, factor] = isChunk ? ['chunks', 10] : ['requests', 1];
    await this.limiter.spend(perMinute(`${what} from this address`, perAddress * factor), networkOf(ip));
    const tenant = await this.tenants.byHost(host);
    if (tenant) await this.limiter.spend(perMinute(`${what} to this server`, perTenant * factor), String(tenant.id));
    return true;
  }
}

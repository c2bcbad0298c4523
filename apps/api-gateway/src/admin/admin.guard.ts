import { type CanActivate, type ExecutionContext, Injectable, SetMetadata } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { FastifyRequest } from 'fastify';
import { Tenants } from '#accounts';
import {
  bearerToken,
  hashSecret,
  matchesSecret,
  perMinute,
  Problem,
  RateLimiter,
  Settings,
  storedSecret,
} from '#platform';
import { AdminTokens } from './admin-tokens.js';
import { AuditLog } from './audit-log.js';

export const ADMIN_TOKEN_SECRET = 'admin-token';

const CALLS_PER_MINUTE = 600;
const OPERATOR_ONLY = Symbol('operator only');

/** For a route under a tenant that the tenant's own token may not use. */
export const OperatorOnly = (): MethodDecorator & ClassDecorator => SetMetadata(OPERATOR_ONLY, true);

/** The operator's token opens everything. A tenant's opens only what is under `/tenants/{its host}`. */
@Injectable()
export class AdminGuard implements CanActivate {
  private readonly tokenHash: Buffer;

  constructor(
    private readonly reflector: Reflector,
    private readonly tenants: Tenants,
    private readonly tokens: AdminTokens,
    private readonly audit: AuditLog,
    private readonly limiter: RateLimiter,
    { env, dataDir }: Settings,
  ) {
    this.tokenHash = hashSecret(env.BELLOWS_ADMIN_TOKEN ?? storedSecret(dataDir, ADMIN_TOKEN_SECRET));
  }

  /** Only the operator is spared the rate limit: some of these calls cost the shared database a good deal. */
  private async authenticate(token: string, { ip }: FastifyRequest): ReturnType<AdminTokens['authenticate']> {
    await this.limiter.spend(perMinute('admin calls from this address', CALLS_PER_MINUTE), ip);
    return this.tokens.authenticate(token);
  }

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.switchToHttp().getRequest<FastifyRequest<{ Params: { host?: string } }>>();
    const token = bearerToken(request) ?? '';
    const limited = matchesSecret(token, this.tokenHash) ? undefined : await this.authenticate(token, request);
    const { host } = request.params;
    const tenant = host === undefined ? undefined : await this.tenants.byHost(host);
    const isAllowed =
      !limited ||
      (tenant?.id === limited.tenantId &&
        !this.reflector.getAllAndOverride<boolean | undefined>(OPERATOR_ONLY, [
          context.getHandler(),
          context.getClass(),
        ]));
    await this.audit.begin(
      request,
      limited ? `token ${limited.id} (${limited.name})` : 'operator',
      isAllowed ? tenant?.host : undefined,
    );
    if (isAllowed) return true;
    throw new Problem(
      403,
      'not-allowed',
      "This token is limited to its own tenant's people, moderation and deliveries.",
    );
  }
}

import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { bearerToken, hashSecret, matchesSecret, Problem, Settings, storedSecret } from '#platform';

export const ADMIN_TOKEN_SECRET = 'admin-token';

@Injectable()
export class AdminGuard implements CanActivate {
  private readonly tokenHash: Buffer;

  constructor({ env, dataDir }: Settings) {
    this.tokenHash = hashSecret(env.BELLOWS_ADMIN_TOKEN ?? storedSecret(dataDir, ADMIN_TOKEN_SECRET));
  }

  canActivate(context: ExecutionContext): boolean {
    if (matchesSecret(bearerToken(context.switchToHttp().getRequest<FastifyRequest>()) ?? '', this.tokenHash))
      return true;
    throw new Problem(401, 'invalid_token', 'This needs the admin token: Authorization: Bearer <token>.', {
      'www-authenticate': 'Bearer',
    });
  }
}

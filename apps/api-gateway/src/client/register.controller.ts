import { Controller, Get, HttpCode, Post, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { AccessTokens, Accounts, Tenant, usernameField } from '#accounts';
import { bearerToken, type Fields, parseFields, readFields } from '#platform';
import { Documented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';
import { REGISTER, Registration, VERIFY } from './registration.js';

const AVAILABLE = z.object({ username: usernameField });

@Controller('register')
export class RegisterController {
  constructor(
    private readonly tokens: AccessTokens,
    private readonly accounts: Accounts,
    private readonly registration: Registration,
  ) {}

  @Get('enabled')
  @Documented('Whether registration is open')
  enabled(@CurrentTenant() tenant: Tenant): { enabled: true } {
    this.registration.requireOpen(tenant);
    return { enabled: true };
  }

  /** Vervis clients send the name as a form in the body of this GET. */
  @Get('available')
  @Documented('Whether a username is free', AVAILABLE)
  async available(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<{ available: true }> {
    const { username } = parseFields(AVAILABLE, {
      ...(request.query as Fields),
      ...(await this.read(tenant, request)),
    });
    this.registration.requireOpen(tenant);
    await this.accounts.assertAvailable(tenant, username);
    return { available: true };
  }

  @Post()
  @HttpCode(200)
  @Documented('Create an account', REGISTER)
  async register(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<{ email_sent: boolean }> {
    return { email_sent: await this.registration.register(tenant, await this.read(tenant, request), request.ip) };
  }

  @Post('verify')
  @HttpCode(200)
  @Documented('Verify an account', VERIFY)
  async verify(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<{ url: string }> {
    return { url: (await this.registration.verify(tenant, await this.read(tenant, request))).uri };
  }

  private async read(tenant: Tenant, request: FastifyRequest): Promise<Fields> {
    await this.tokens.authenticate(tenant, bearerToken(request));
    return readFields(request);
  }
}

import { Controller, Get, HttpCode, Post, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import {
  AccessTokens,
  Accounts,
  emailField,
  passphraseField,
  type Tenant,
  Tenants,
  usernameField,
  VerificationMail,
} from '#accounts';
import { Provisioning } from '#forgefed';
import {
  type Allowance,
  bearerToken,
  type Fields,
  newSecret,
  parseFields,
  Problem,
  readFields,
  Throttle,
} from '#platform';
import { Database } from '#store';
import { Documented } from '../openapi/documented.js';
import { CurrentTenant } from '../requests/tenant.js';

const AVAILABLE = z.object({ username: usernameField });
const REGISTER = AVAILABLE.extend({ passphrase: passphraseField, email: emailField });
const VERIFY = AVAILABLE.extend({ token: z.string().trim() });

/** Each one may send a mail. */
const REGISTRATIONS: Allowance = { of: 'registrations from this address', count: 30, seconds: 3600 };

@Controller('register')
export class RegisterController {
  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly tokens: AccessTokens,
    private readonly accounts: Accounts,
    private readonly provisioning: Provisioning,
    private readonly mail: VerificationMail,
    private readonly throttle: Throttle,
  ) {}

  @Get('enabled')
  @Documented('Whether registration is open')
  enabled(@CurrentTenant() tenant: Tenant): { enabled: true } {
    this.requireOpen(tenant);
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
    this.requireOpen(tenant);
    await this.accounts.assertAvailable(tenant, username);
    return { available: true };
  }

  @Post()
  @HttpCode(200)
  @Documented('Create an account', REGISTER)
  async register(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<{ email_sent: boolean }> {
    const given = await this.read(tenant, request);
    this.requireOpen(tenant);
    const fields = parseFields(REGISTER, given);
    await this.throttle.spend(REGISTRATIONS, `${tenant.id} ${request.ip}`);
    const token = this.mail.isEnabledFor(tenant) ? newSecret() : undefined;
    const account = await this.accounts.prepare(tenant, fields, token);
    await this.database.transaction(async (transaction) => {
      await this.accounts.insert(transaction, account);
      if (token === undefined) await this.provisioning.activate(transaction, tenant, account);
    });
    if (token === undefined) return { email_sent: false };
    try {
      await this.mail.send(tenant, fields.email, fields.username, token);
    } catch (error) {
      // Nobody could verify it, and it would hold the name against another try.
      await this.accounts.remove(account);
      throw error;
    }
    return { email_sent: true };
  }

  @Post('verify')
  @HttpCode(200)
  @Documented('Verify an account', VERIFY)
  async verify(@CurrentTenant() tenant: Tenant, @Req() request: FastifyRequest): Promise<{ url: string }> {
    const { username, token } = parseFields(VERIFY, await this.read(tenant, request));
    const person = await this.database.transaction(async (transaction) =>
      this.provisioning.activate(transaction, tenant, await this.accounts.verify(transaction, tenant, username, token)),
    );
    return { url: person.uri };
  }

  private async read(tenant: Tenant, request: FastifyRequest): Promise<Fields> {
    await this.tokens.authenticate(tenant, bearerToken(request));
    return readFields(request);
  }

  private requireOpen(tenant: Tenant): void {
    if (this.tenants.registrationOf(tenant) === 'closed')
      throw new Problem(403, 'registration-closed', `Registration is closed on ${tenant.host}.`);
  }
}

import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { Accounts, emailField, passphraseField, Tenant, Tenants, usernameField, VerificationMail } from '#accounts';
import type { LocalActor } from '#federation';
import { Provisioning } from '#forgefed/resources';
import { type Allowance, type Fields, newSecret, parseFields, Problem, RateLimiter } from '#platform';
import { Database } from '#store';

export const REGISTER = z.object({ username: usernameField, passphrase: passphraseField, email: emailField });
export const VERIFY = z.object({ username: usernameField, token: z.string().trim() });

/** Each one may send a mail. */
const REGISTRATIONS: Allowance = { of: 'registrations from this address', count: 30, seconds: 3600 };

/** People making their own accounts, through a client or a page. */
@Injectable()
export class Registration {
  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly accounts: Accounts,
    private readonly provisioning: Provisioning,
    private readonly mail: VerificationMail,
    private readonly limiter: RateLimiter,
  ) {}

  requireOpen(tenant: Tenant): void {
    if (this.tenants.registrationOf(tenant) === 'closed')
      throw new Problem(403, 'registration-closed', `Registration is closed on ${tenant.host}.`);
  }

  /** Returns whether a mail was sent. If not, the account is ready. */
  async register(tenant: Tenant, given: Fields, address: string): Promise<boolean> {
    this.requireOpen(tenant);
    const fields = parseFields(REGISTER, given);
    await this.limiter.spend(REGISTRATIONS, `${tenant.id} ${address}`);

    const token = this.mail.isEnabledFor(tenant) ? newSecret() : undefined;
    const account = await this.accounts.prepare(tenant, fields, token);
    await this.database.transaction(async (transaction) => {
      await this.accounts.insert(transaction, account);
      if (token === undefined) await this.provisioning.activate(transaction, tenant, account);
    });
    if (token === undefined) return false;
    try {
      await this.mail.send(tenant, fields.email, fields.username, token);
    } catch (error) {
      // Nobody could verify it, and it would hold the name against another try.
      await this.accounts.remove(account);
      throw error;
    }
    return true;
  }

  verify(tenant: Tenant, given: Fields): Promise<LocalActor> {
    const { username, token } = parseFields(VERIFY, given);
    return this.database.transaction(async (transaction) =>
      this.provisioning.activate(transaction, tenant, await this.accounts.verify(transaction, tenant, username, token)),
    );
  }
}

import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository } from 'typeorm';
import { type Allowance, hashSecret, Problem, RateLimiter } from '#platform';
import { Database, deleteBatch, isUniqueViolation, type Session, sql, type Transaction } from '#store';
import type { Tenant } from '../tenants/tenant.entity.js';
import { Account } from './account.entity.js';
import { INSTANCE_HANDLE, normalUsername } from './account-fields.js';
import { hashPassphrase, matchesPassphrase } from './passphrase.js';

export interface NewAccount {
  readonly username: string;
  readonly email?: string | undefined;
  readonly admin?: boolean;
  readonly passphrase?: string | undefined;
}

export interface Credentials {
  readonly username: string;
  readonly passphrase: string;
  /** Where they come from. */
  readonly address: string;
}

export interface AccountChange extends Pick<NewAccount, 'email' | 'admin'> {
  readonly passphraseHash?: string | undefined;
}

export const VERIFICATION_HOURS = 24;

/** An account that was never verified gives up its name. */
const LAPSED = sql`(actor_id IS NULL AND created_at < now() - ${VERIFICATION_HOURS} * interval '1 hour')`;

const SIGN_INS_PER_ACCOUNT: Allowance = {
  of: 'failed sign-ins to this account',
  count: 10,
  seconds: 900,
  isSecret: true,
};
const SIGN_INS_PER_ADDRESS: Allowance = { of: 'failed sign-ins from this address', count: 100, seconds: 900 };

@Injectable()
export class Accounts {
  constructor(
    private readonly database: Database,
    private readonly limiter: RateLimiter,
    @InjectRepository(Account) private readonly records: Repository<Account>,
  ) {}

  async assertAvailable(tenant: Tenant, username: string): Promise<void> {
    const holder = await this.database.row(sql`
      SELECT id FROM accounts WHERE tenant_id = ${tenant.id} AND username = ${username} AND NOT ${LAPSED}
      UNION ALL SELECT id FROM actors WHERE tenant_id = ${tenant.id} AND handle = ${username}`);
    if (holder || username === INSTANCE_HANDLE) throw taken(username);
  }

  /** The slow part of making an account, kept out of the transaction. */
  async prepare(
    tenant: Tenant,
    { username, email, passphrase, admin = false }: NewAccount,
    verificationToken?: string,
  ): Promise<Account> {
    await this.assertAvailable(tenant, username);
    return this.records.create({
      tenantId: tenant.id,
      username,
      email: email ?? null,
      passphraseHash: passphrase === undefined ? null : await hashPassphrase(passphrase),
      verificationHash: verificationToken === undefined ? null : hashSecret(verificationToken),
      isAdmin: admin,
      actorId: null,
    });
  }

  async insert(transaction: Transaction, account: Account): Promise<void> {
    const { tenantId, username } = account;
    await transaction.run(
      sql`DELETE FROM accounts WHERE tenant_id = ${tenantId} AND username = ${username} AND ${LAPSED}`,
    );
    await transaction.entities.save(account).catch((error: unknown) => {
      throw isUniqueViolation(error) ? taken(username) : error;
    });
  }

  find(tenant: Tenant, typedName: string): Promise<Account | null> {
    return this.records.findOneBy({ tenantId: tenant.id, username: normalUsername(typedName) });
  }

  /** One that is not verified yet has no id. */
  list(tenant: Tenant, limit: number, offset: number): Promise<object[]> {
    return this.database.rows(sql`
      SELECT username, (SELECT uri FROM actors WHERE id = actor_id) AS id, email, is_admin AS admin, created_at FROM accounts
      WHERE tenant_id = ${tenant.id} ORDER BY username LIMIT ${limit} OFFSET ${offset}`);
  }

  /** The slow part of a change, kept out of the transaction. */
  async prepareChange({ passphrase, ...rest }: Omit<NewAccount, 'username'>): Promise<AccountChange> {
    return { ...rest, passphraseHash: passphrase && (await hashPassphrase(passphrase)) };
  }

  /** What is left out stays as it is. */
  async change(
    transaction: Transaction,
    { id }: Account,
    { email, passphraseHash, admin }: AccountChange,
  ): Promise<void> {
    await transaction.run(sql`
      UPDATE accounts SET email = coalesce(${email}, email), is_admin = coalesce(${admin}, is_admin),
        passphrase_hash = coalesce(${passphraseHash}, passphrase_hash) WHERE id = ${id}`);
  }

  liftLockOut({ tenantId, username }: Account): Promise<void> {
    return this.limiter.forgive(SIGN_INS_PER_ACCOUNT, `${tenantId} ${username}`);
  }

  async remove(account: Account): Promise<void> {
    await this.records.delete(account.id);
  }

  async removeOf({ entities }: Transaction, actorId: number): Promise<void> {
    await entities.delete(Account, { actorId });
  }

  prune(session: Session): Promise<boolean> {
    return deleteBatch(session, sql`accounts`, sql`id`, LAPSED);
  }

  /** Uses up the token from the verification mail. */
  async verify(transaction: Transaction, tenant: Tenant, username: string, token: string): Promise<Account> {
    const [id] = await transaction.column<number>(sql`
      UPDATE accounts SET verification_hash = NULL
      WHERE tenant_id = ${tenant.id} AND username = ${username} AND verification_hash = ${hashSecret(token)} AND NOT ${LAPSED}
      RETURNING id`);
    if (id === undefined)
      throw new Problem(400, 'invalid-token', 'The token is wrong, used or expired for this username.');
    return transaction.entities.findOneByOrFail(Account, { id });
  }

  async attachActor({ entities }: Transaction, account: Account, actorId: number): Promise<void> {
    await entities.update(Account, account.id, { actorId });
  }

  async isAdmin(session: Session, tenant: Tenant, personUri: string): Promise<boolean> {
    const query = sql`SELECT FROM accounts c JOIN actors a ON a.id = c.actor_id WHERE a.uri = ${personUri} AND c.tenant_id = ${tenant.id} AND is_admin`;
    return (await session.row(query)) !== undefined;
  }

  /** `admit` makes the session or the code. A reset either comes first and stops it, or waits and ends what it made. */
  async signIn<Admission>(
    tenant: Tenant,
    { username: typedName, passphrase, address }: Credentials,
    admit: (transaction: Transaction, account: Account) => Promise<Admission>,
  ): Promise<Admission> {
    const username = normalUsername(typedName);
    const limits = [
      [SIGN_INS_PER_ADDRESS, `${tenant.id} ${address}`],
      [SIGN_INS_PER_ACCOUNT, `${tenant.id} ${username}`],
    ] as const;
    // Spending first and refunding on success keeps parallel attempts from slipping under the limit.
    for (const [allowance, subject] of limits) await this.limiter.spend(allowance, subject);
    const account = await this.find(tenant, username);
    if (!(await matchesPassphrase(passphrase, account?.passphraseHash)) || !account) throw wrongCredentials();
    for (const [allowance, subject] of limits) await this.limiter.charge(allowance, subject, -1);
    if (account.actorId === null) {
      throw new Problem(403, 'unverified', 'This account is not verified yet. Use the token that was mailed to you.');
    }
    return this.database.transaction(async (transaction) => {
      const unchanged = sql`SELECT FROM accounts WHERE id = ${account.id} AND passphrase_hash = ${account.passphraseHash} FOR SHARE`;
      if (!(await transaction.row(unchanged))) throw wrongCredentials();
      return admit(transaction, account);
    });
  }
}

const wrongCredentials = (): Problem =>
  new Problem(401, 'wrong-credentials', 'The username or the passphrase is wrong.');

const taken = (username: string): Problem => new Problem(409, 'username-taken', `The username "${username}" is taken.`);

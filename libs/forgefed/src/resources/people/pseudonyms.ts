import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { AccessTokens, Accounts, FULL_ACCESS, type Tenant } from '#accounts';
import { KeyRing, LocalActors } from '#federation';
import type { Lane, Next } from '#platform';
import { Database, sql } from '#store';
import { SshKeys } from '../ssh/ssh-keys.js';

/** Throwaway people. Nothing is kept of who asked for one. It is also the lane that ends them. */
@Injectable()
export class Pseudonyms implements Lane {
  readonly queue = 'pseudonyms';
  readonly concurrency = 1;

  constructor(
    private readonly database: Database,
    private readonly accounts: Accounts,
    private readonly tokens: AccessTokens,
    private readonly actors: LocalActors,
    private readonly keyRing: KeyRing,
    private readonly sshKeys: SshKeys,
  ) {}

  async create(tenant: Tenant, lifetimeMs: number): Promise<{ id: string; token: string; endTime: string }> {
    const account = await this.accounts.prepare(tenant, { username: `anon-${randomBytes(6).toString('hex')}` });
    const endTime = new Date(Date.now() + lifetimeMs).toISOString();
    return this.database.transaction(async (transaction) => {
      await this.accounts.insert(transaction, account);
      const { id, uri } = await this.actors.create(transaction, tenant, {
        type: 'Person',
        handle: account.username,
        profile: {},
        relations: { endTime },
      });
      await this.accounts.attachActor(transaction, account, id);
      await transaction.run(sql`INSERT INTO pseudonyms (actor_id, ends_at) VALUES (${id}, ${endTime})`);
      const { token } = await this.tokens.issue(
        { tenantId: tenant.id, accountId: account.id, scopes: FULL_ACCESS },
        transaction,
      );
      return { id: uri, token, endTime };
    });
  }

  /** No Delete is sent, since peers would then drop the very message that it was made to send. */
  async drain(key: string): Promise<Next> {
    await this.database.transaction(async (transaction) => {
      const actor = await this.actors.lock(transaction, Number(key));
      if (!actor) return;
      await this.accounts.removeOf(transaction, actor.id);
      await this.sshKeys.removeAllOf(transaction, actor);
      await transaction.run(sql`UPDATE pseudonyms SET has_ended = true WHERE actor_id = ${actor.id}`);
      await this.keyRing.destroy(transaction, actor);
      await this.actors.markDeleted(transaction, actor);
    });
    return undefined;
  }

  dueKeys(): Promise<string[]> {
    return this.database.column(sql`SELECT actor_id::text FROM pseudonyms WHERE NOT has_ended AND ends_at <= now()`);
  }
}

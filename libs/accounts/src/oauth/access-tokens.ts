import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { IsNull, Not, Repository } from 'typeorm';
import { hashSecret, newSecret } from '#platform';
import { Database, deleteBatch, type Session, sql, type Transaction } from '#store';
import { Account } from '../people/account.entity.js';
import type { Tenant } from '../tenants/tenant.entity.js';
import { AccessToken } from './access-token.entity.js';
import type { OauthClient } from './oauth-client.entity.js';
import { OauthError } from './oauth-error.js';
import { type Permission, permits, type Scope } from './scopes.js';

export type TokenGrant = Pick<AccessToken, 'tenantId' | 'scopes'> &
  Partial<Pick<AccessToken, 'oauthClientId' | 'accountId' | 'codeId' | 'expiresAt'>>;

export interface IssuedToken {
  readonly token: string;
  readonly scopes: readonly Scope[];
}

/** Who presents a token. An application's own token has no person. */
export interface Bearer {
  readonly scopes: readonly Scope[];
  readonly clientName: string | null;
  readonly username: string | null;
  readonly personUri: string | null;
  readonly isAdmin: boolean | null;
}

export function requirePermission({ scopes }: Bearer, permission: Permission): void {
  if (permits(scopes, permission)) return;
  throw new OauthError(
    'insufficient_scope',
    `The token has the scope '${scopes.join(' ')}', which does not allow this.`,
  );
}

@Injectable()
export class AccessTokens {
  constructor(
    private readonly database: Database,
    @InjectRepository(AccessToken) private readonly records: Repository<AccessToken>,
  ) {}

  async issue(grant: TokenGrant, { entities }: Session = this.database): Promise<IssuedToken> {
    const token = newSecret();
    await entities.insert(AccessToken, { ...grant, hash: hashSecret(token) });
    return { token, scopes: grant.scopes };
  }

  /** For the person whose browser session this is. Undefined if that has ended, which it may have while a form was on its way. */
  async issueInSession(tenant: Tenant, session: string, scopes: readonly Scope[]): Promise<IssuedToken | undefined> {
    const token = newSecret();
    const issued = await this.database.run(sql`
      INSERT INTO access_tokens (tenant_id, account_id, hash, scopes)
      SELECT tenant_id, account_id, ${hashSecret(token)}, ${scopes} FROM access_tokens
      WHERE hash = ${hashSecret(session)} AND tenant_id = ${tenant.id} AND expires_at > now() FOR SHARE`);
    return issued > 0 ? { token, scopes } : undefined;
  }

  /** A token ends with its tenant or its pseudonym, however long the workers take to remove those. */
  async authenticate(tenant: Tenant, token: string | undefined): Promise<Bearer> {
    if (token === undefined)
      throw new OauthError('invalid_token', 'This needs a token: Authorization: Bearer <token>.');
    const bearer = await this.database.row<Bearer>(sql`
      SELECT t.scopes, c.name AS client_name, a.username, a.is_admin, p.uri AS person_uri
      FROM access_tokens t
      LEFT JOIN oauth_clients c ON c.id = t.oauth_client_id
      LEFT JOIN accounts a ON a.id = t.account_id
      LEFT JOIN actors p ON p.id = a.actor_id
      WHERE t.hash = ${hashSecret(token)} AND t.tenant_id = ${tenant.id} AND coalesce(t.expires_at > now(), true)
        AND EXISTS (SELECT FROM tenants WHERE id = t.tenant_id AND state <> 'deleting')
        AND NOT EXISTS (SELECT FROM pseudonyms WHERE actor_id = a.actor_id AND ends_at <= now())`);
    if (!bearer) throw new OauthError('invalid_token', 'The token is unknown or revoked.');
    return bearer;
  }

  listOf({
    id,
  }: Account): Promise<
    (Pick<AccessToken, 'id' | 'scopes' | 'expiresAt'> & { client: string | null; createdAt: Date })[]
  > {
    return this.database.rows(sql`
      SELECT t.id, c.name AS client, t.scopes, t.created_at, t.expires_at FROM access_tokens t LEFT JOIN oauth_clients c ON c.id = oauth_client_id
      WHERE account_id = ${id} ORDER BY t.id`);
  }

  /** False if they have no such token. */
  async revokeOf(account: Account, id: string): Promise<boolean> {
    return (
      (await this.database.run(sql`DELETE FROM access_tokens WHERE account_id = ${account.id} AND id::text = ${id}`)) >
      0
    );
  }

  async endSessionsOf({ entities }: Transaction, { id }: Account): Promise<void> {
    await entities.delete(AccessToken, { accountId: id, expiresAt: Not(IsNull()) });
  }

  async revokeAllOf({ entities }: Transaction, { id }: Account): Promise<void> {
    await entities.delete(AccessToken, { accountId: id });
  }

  async revokeGivenFor({ entities }: Transaction, codeId: number): Promise<void> {
    await entities.delete(AccessToken, { codeId });
  }

  /** A client's token is revoked by that client; one that the operator issued, by whoever holds it. */
  async revoke(tenant: Tenant, token: string, client: OauthClient | undefined): Promise<void> {
    const found = await this.records.findOneBy({ tenantId: tenant.id, hash: hashSecret(token) });
    if (!found) return;
    if (found.oauthClientId !== null && found.oauthClientId !== client?.id) {
      throw new OauthError(
        client ? 'unauthorized_client' : 'invalid_client',
        'Only the client that was given this token can revoke it.',
      );
    }
    await this.records.delete(found.id);
  }

  prune(session: Session): Promise<boolean> {
    return deleteBatch(session, sql`access_tokens`, sql`id`, sql`expires_at < now()`);
  }
}

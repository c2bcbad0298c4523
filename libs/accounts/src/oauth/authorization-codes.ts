import { Injectable } from '@nestjs/common';
import { hashSecret, newSecret, Settings } from '#platform';
import { Database, deleteBatch, type Session, sql, type Transaction } from '#store';
import type { Account } from '../people/account.entity.js';
import { AccessTokens, type IssuedToken } from './access-tokens.js';
import { AuthorizationCode } from './authorization-code.entity.js';
import type { OauthClient } from './oauth-client.entity.js';
import { OauthError } from './oauth-error.js';
import { parseScopes } from './scopes.js';

export type Consent = Pick<AuthorizationCode, 'oauthClientId' | 'accountId' | 'redirectUri' | 'scopes' | 'challenge'>;

export interface Redemption {
  readonly code: string;
  readonly redirectUri: string | undefined;
  readonly verifier: string | undefined;
  readonly scope: string | undefined;
}

@Injectable()
export class AuthorizationCodes {
  constructor(
    private readonly database: Database,
    private readonly tokens: AccessTokens,
    private readonly settings: Settings,
  ) {}

  async issue(consent: Consent, { entities }: Session): Promise<string> {
    const code = newSecret();
    const expiresAt = new Date(Date.now() + this.settings.env.BELLOWS_CODE_LIFETIME);
    await entities.insert(AuthorizationCode, {
      ...consent,
      hash: hashSecret(code),
      isUsed: false,
      expiresAt,
    });
    return code;
  }

  async redeem(client: OauthClient, redemption: Redemption): Promise<IssuedToken> {
    const issued = await this.database.transaction(async (transaction) => {
      const { entities } = transaction;
      const where = { hash: hashSecret(redemption.code), oauthClientId: client.id };
      const code = await entities.findOne(AuthorizationCode, { where, lock: { mode: 'pessimistic_write' } });
      if (!code) throw new OauthError('invalid_grant', 'The code is unknown to this client.');
      // A second use means that the code leaked, so the first may have been the thief's (RFC 6749, 4.1.2).
      if (code.isUsed) return this.tokens.revokeGivenFor(transaction, code.id).then(() => undefined);
      check(code, client, redemption);
      await entities.update(AuthorizationCode, code.id, { isUsed: true });
      const scopes = parseScopes(redemption.scope, code.scopes);
      const { tenantId, id: oauthClientId } = client;
      return this.tokens.issue(
        { tenantId, oauthClientId, accountId: code.accountId, codeId: code.id, scopes },
        transaction,
      );
    });
    if (!issued)
      throw new OauthError('invalid_grant', 'The code was used before. The token that it gave is now revoked.');
    return issued;
  }

  async withdrawUnused({ entities }: Transaction, { id }: Account): Promise<void> {
    await entities.delete(AuthorizationCode, { accountId: id, isUsed: false });
  }

  prune(session: Session): Promise<boolean> {
    return deleteBatch(session, sql`authorization_codes`, sql`id`, sql`expires_at < now() - interval '1 day'`);
  }
}

function check(code: AuthorizationCode, client: OauthClient, { redirectUri, verifier }: Redemption): void {
  if (code.expiresAt <= new Date()) throw new OauthError('invalid_grant', 'The code has expired.');
  if ((redirectUri ?? client.redirectUris[0]) !== code.redirectUri) {
    throw new OauthError('invalid_grant', 'The redirect_uri differs from the one that the code was issued for.');
  }
  // A verifier for a code without a challenge fails too: the challenge may have been stripped on the way.
  if ((verifier === undefined ? null : hashSecret(verifier).toString('base64url')) !== code.challenge) {
    throw new OauthError('invalid_grant', 'The code_verifier does not match the code_challenge.');
  }
}

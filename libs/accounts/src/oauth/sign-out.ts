import { Injectable } from '@nestjs/common';
import type { Transaction } from '#store';
import type { Account } from '../people/account.entity.js';
import { AccessTokens } from './access-tokens.js';
import { AuthorizationCodes } from './authorization-codes.js';

@Injectable()
export class SignOut {
  constructor(
    private readonly codes: AuthorizationCodes,
    private readonly tokens: AccessTokens,
  ) {}

  /** Ends their browser sessions, and the codes that no client has redeemed yet. */
  async everywhere(transaction: Transaction, account: Account): Promise<void> {
    await this.codes.withdrawUnused(transaction, account);
    await this.tokens.endSessionsOf(transaction, account);
  }

  /** Sessions and codes go first: that waits for any token which one of them is making, so the last statement sees it. */
  async revokingTokens(transaction: Transaction, account: Account): Promise<void> {
    await this.everywhere(transaction, account);
    await this.tokens.revokeAllOf(transaction, account);
  }
}

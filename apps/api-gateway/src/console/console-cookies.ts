import { Injectable } from '@nestjs/common';
import { ConsoleSessions, Tenant } from '#accounts';
import { KeyVault } from '#federation';

export const CONSOLE_SECONDS = 12 * 3600;

/** An admin token, and the part of the admin API that it opens. */
export interface AdminAccess {
  readonly base: string;
  readonly token: string;
}

/** The cookie holds the admin token, encrypted, so the database never does. It counts only while its hash has a row. */
@Injectable()
export class ConsoleCookies {
  constructor(
    private readonly vault: KeyVault,
    private readonly sessions: ConsoleSessions,
  ) {}

  /** Returns the cookie. */
  async begin(tenant: Tenant, { base, token }: AdminAccess): Promise<string> {
    const { masterKey, bytes } = this.vault.seal(Buffer.from(`${base} ${token}`), purposeIn(tenant));
    const cookie = `${masterKey}.${bytes.toString('base64url')}`;
    await this.sessions.begin(tenant, cookie, CONSOLE_SECONDS);
    return cookie;
  }

  async find(tenant: Tenant, cookie: string | undefined): Promise<AdminAccess | undefined> {
    if (!cookie || !(await this.sessions.stands(cookie))) return undefined;
    const [masterKey = '', sealed = ''] = cookie.split('.');
    try {
      const opened = this.vault.open({ masterKey, bytes: Buffer.from(sealed, 'base64url') }, purposeIn(tenant));
      const [base = '', token = ''] = String(opened).split(' ');
      return { base, token };
    } catch {
      // It is another tenant's, or its master key has been given up.
      return undefined;
    }
  }

  async end(cookie: string | undefined): Promise<void> {
    if (cookie) await this.sessions.end(cookie);
  }
}

const purposeIn = ({ id }: Tenant): string => `console ${id}`;

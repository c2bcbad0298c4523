import { Injectable } from '@nestjs/common';
import { Tenant } from '#accounts';
import { KeyVault } from '#federation';
import { hashSecret } from '#platform';
import { afterMilliseconds, Database, sql } from '#store';

export const CONSOLE_SECONDS = 12 * 3600;

/** An admin token, and the part of the admin API that it opens. */
export interface AdminAccess {
  readonly base: string;
  readonly token: string;
}

/** The cookie holds the admin token, encrypted, so the database never does. It counts only while its hash has a row. */
@Injectable()
export class ConsoleSessions {
  constructor(
    private readonly database: Database,
    private readonly vault: KeyVault,
  ) {}

  /** Returns the cookie. */
  async begin(tenant: Tenant, { base, token }: AdminAccess): Promise<string> {
    const { masterKey, bytes } = this.vault.seal(Buffer.from(`${base} ${token}`), purposeIn(tenant));
    const cookie = `${masterKey}.${bytes.toString('base64url')}`;
    await this.database.run(sql`
      INSERT INTO console_sessions (hash, tenant_id, expires_at)
      VALUES (${hashSecret(cookie)}, ${tenant.id}, ${afterMilliseconds(CONSOLE_SECONDS * 1000)})`);
    return cookie;
  }

  async find(tenant: Tenant, cookie: string | undefined): Promise<AdminAccess | undefined> {
    if (!cookie) return undefined;
    const standing = sql`SELECT FROM console_sessions WHERE hash = ${hashSecret(cookie)} AND expires_at > now()`;
    if (!(await this.database.row(standing))) return undefined;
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
    if (cookie) await this.database.run(sql`DELETE FROM console_sessions WHERE hash = ${hashSecret(cookie)}`);
  }
}

const purposeIn = ({ id }: Tenant): string => `console ${id}`;

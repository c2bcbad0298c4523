import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { Database, type Session, sql } from '#store';

/** Where the gateways take SSH. It is in the database because every service writes clone addresses. */
@Injectable()
export class SshListener {
  constructor(private readonly database: Database) {}

  async lastPort(): Promise<number | undefined> {
    return (await this.database.column<number>(sql`SELECT port FROM ssh_listener`))[0];
  }

  /** `address` is the host and port that clients use, where that is not the tenant's host and the port itself. */
  async record(listener: { port: number; address: string | undefined } | undefined): Promise<void> {
    await this.database.run(
      listener
        ? sql`INSERT INTO ssh_listener (port, address) VALUES (${listener.port}, ${listener.address})
              ON CONFLICT (is_only) DO UPDATE SET port = excluded.port, address = excluded.address`
        : sql`DELETE FROM ssh_listener`,
    );
  }

  /** Undefined if SSH is off. */
  async urlFor(session: Session, tenant: Tenant): Promise<URL | undefined> {
    const listener = await session.row<{ port: number; address: string | null }>(
      sql`SELECT port, address FROM ssh_listener`,
    );
    // The address and the host key are the whole deployment's, and would give an onion tenant away.
    if (!listener || tenant.isOnion) return undefined;
    const { hostname } = new URL(tenant.origin);
    const address = listener.address ?? `:${listener.port}`;
    return new URL(`ssh://git@${address.startsWith(':') ? hostname : ''}${address.replace(/:22$/, '')}`);
  }
}

import { Injectable } from '@nestjs/common';
import { Database, Session, sql, Statement } from '#store';
import { KeyVault, type Sealed } from './key-vault.js';

/** Secrets that Bellows must be able to read back, such as a webhook's. They are sealed as actors' keys are. */
@Injectable()
export class Secrets {
  constructor(
    private readonly database: Database,
    private readonly vault: KeyVault,
  ) {}

  async read(name: string): Promise<string | undefined> {
    const sealed = await this.database.row<Sealed>(
      sql`SELECT master_key, bytes FROM sealed_secrets WHERE name = ${name}`,
    );
    return sealed && this.vault.open(sealed, name).toString();
  }

  /** `null` removes it. */
  async write(session: Session, name: string, secret: string | null): Promise<void> {
    if (secret === null) await session.run(sql`DELETE FROM sealed_secrets WHERE name = ${name}`);
    else
      await this.insert(
        session,
        name,
        secret,
        sql`DO UPDATE SET master_key = excluded.master_key, bytes = excluded.bytes`,
      );
  }

  /** Replicas that ask together agree on one value. */
  async readOrMake(name: string, make: () => string): Promise<string> {
    const stored = await this.read(name);
    if (stored !== undefined) return stored;
    await this.insert(this.database, name, make(), sql`DO NOTHING`);
    return this.readOrMake(name, make);
  }

  /** Moves each under the current master key, unless it is replaced meanwhile. */
  async reseal(): Promise<void> {
    const stale = await this.database.rows<Sealed & { name: string }>(
      sql`SELECT * FROM sealed_secrets WHERE master_key <> ${this.vault.fingerprint}`,
    );
    for (const { name, ...sealed } of stale) {
      const { masterKey, bytes } = this.vault.seal(this.vault.open(sealed, name), name);
      await this.database.run(
        sql`UPDATE sealed_secrets SET master_key = ${masterKey}, bytes = ${bytes} WHERE name = ${name} AND bytes = ${sealed.bytes}`,
      );
    }
  }

  private async insert(session: Session, name: string, secret: string, onConflict: Statement): Promise<void> {
    const { masterKey, bytes } = this.vault.seal(Buffer.from(secret), name);
    await session.run(
      sql`INSERT INTO sealed_secrets VALUES (${name}, ${masterKey}, ${bytes}) ON CONFLICT (name) ${onConflict}`,
    );
  }
}

import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { Settings, SetupError, storedSecret } from '#platform';
import { Database, sql } from '#store';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

export interface Sealed {
  /** The fingerprint of the master key that sealed it. */
  readonly masterKey: string;
  readonly bytes: Buffer;
}

const derive = (secret: string, purpose: string, length: number): Buffer =>
  Buffer.from(hkdfSync('sha256', secret, '', `bellows ${purpose}`, length));

const fingerprintOf = (secret: string): string => derive(secret, 'fingerprint', 8).toString('hex');

/** Encrypts private keys at rest with AES-256-GCM, under a master key that the database never sees. */
@Injectable()
export class KeyVault implements OnModuleInit {
  /** Of the master key that seals. Spare ones only open. */
  readonly fingerprint: string;
  private readonly keys: ReadonlyMap<string, Buffer>;

  constructor(
    private readonly database: Database,
    { env, dataDir }: Settings,
  ) {
    const current = env.BELLOWS_MASTER_KEY ?? storedSecret(dataDir, 'master-key');
    this.fingerprint = fingerprintOf(current);
    this.keys = new Map(
      [current, ...env.BELLOWS_SPARE_MASTER_KEYS].map((secret) => [
        fingerprintOf(secret),
        derive(secret, 'private keys', 32),
      ]),
    );
  }

  /** A service without every master key in use could not sign, and would make keys that the others cannot open. */
  async onModuleInit(): Promise<void> {
    await this.database.transaction(async (transaction) => {
      await transaction.run(sql`LOCK TABLE master_keys IN SHARE ROW EXCLUSIVE MODE`);
      const inUse = await transaction.column<string>(sql`SELECT fingerprint FROM master_keys`);
      if (!inUse.every((fingerprint) => this.keys.has(fingerprint))) {
        throw new SetupError(
          'BELLOWS_MASTER_KEY and BELLOWS_SPARE_MASTER_KEYS lack a key that this database uses. If Bellows generated it, it is in secrets/master-key in the first BELLOWS_DATA_DIR.',
        );
      }
      await transaction.run(sql`INSERT INTO master_keys VALUES (${this.fingerprint}) ON CONFLICT DO NOTHING`);
    });
  }

  /** Lets services start without the master keys that no longer seal anything. */
  async forgetUnused(): Promise<void> {
    await this.database.run(sql`
      DELETE FROM master_keys WHERE fingerprint <> ${this.fingerprint} AND NOT EXISTS (SELECT FROM actor_keys WHERE master_key = fingerprint)
        AND NOT EXISTS (SELECT FROM sealed_secrets WHERE master_key = fingerprint)`);
  }

  /** `owner` is authenticated with the secret, so that sealed keys cannot be moved to another row. */
  seal(secret: Buffer, owner: string): Sealed {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.key(this.fingerprint), nonce).setAAD(Buffer.from(owner));
    const bytes = Buffer.concat([nonce, cipher.update(secret), cipher.final(), cipher.getAuthTag()]);
    return { masterKey: this.fingerprint, bytes };
  }

  open({ masterKey, bytes }: Sealed, owner: string): Buffer {
    const decipher = createDecipheriv('aes-256-gcm', this.key(masterKey), bytes.subarray(0, NONCE_BYTES));
    decipher.setAAD(Buffer.from(owner)).setAuthTag(bytes.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
  }

  private key(fingerprint: string): Buffer {
    const key = this.keys.get(fingerprint);
    if (!key)
      throw new Error(
        `Another service seals with a master key (${fingerprint}) that is not in BELLOWS_SPARE_MASTER_KEYS here.`,
      );
    return key;
  }
}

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

/** Encrypts private keys at rest with AES-256-GCM, under a master key that the database never sees. */
@Injectable()
export class KeyVault implements OnModuleInit {
  readonly fingerprint: string;
  private readonly key: Buffer;

  constructor(
    private readonly database: Database,
    { env, dataDir }: Settings,
  ) {
    const secret = env.BELLOWS_MASTER_KEY ?? storedSecret(dataDir, 'master-key');
    this.fingerprint = derive(secret, 'fingerprint', 8).toString('hex');
    this.key = derive(secret, 'private keys', 32);
  }

  /** A service with the wrong master key would make keys that the others cannot open, so it must not start. */
  async onModuleInit(): Promise<void> {
    const known = await this.database.transaction(async (transaction) => {
      await transaction.run(sql`LOCK TABLE master_keys IN SHARE ROW EXCLUSIVE MODE`);
      await transaction.run(
        sql`INSERT INTO master_keys SELECT ${this.fingerprint} WHERE NOT EXISTS (SELECT FROM master_keys)`,
      );
      return transaction.column<string>(sql`SELECT fingerprint FROM master_keys`);
    });
    if (!known.includes(this.fingerprint)) {
      throw new SetupError(
        'BELLOWS_MASTER_KEY is not the key that this database was set up with. If Bellows generated that key, it is in secrets/master-key in the first BELLOWS_DATA_DIR.',
      );
    }
  }

  /** `owner` is authenticated with the secret, so that sealed keys cannot be moved to another row. */
  seal(secret: Buffer, owner: string): Sealed {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.key, nonce).setAAD(Buffer.from(owner));
    const bytes = Buffer.concat([nonce, cipher.update(secret), cipher.final(), cipher.getAuthTag()]);
    return { masterKey: this.fingerprint, bytes };
  }

  open({ bytes }: Sealed, owner: string): Buffer {
    const decipher = createDecipheriv('aes-256-gcm', this.key, bytes.subarray(0, NONCE_BYTES));
    decipher.setAAD(Buffer.from(owner)).setAuthTag(bytes.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
  }
}

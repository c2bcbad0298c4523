import { createPrivateKey, generateKeyPair, type KeyObject, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { type KeyType, type Signer, toMultikey, toPem } from '#http-signatures';
import { afterMilliseconds, Database, deleteBatch, type Session, sql, Statement, Transaction } from '#store';
import { KeyVault, type Sealed } from './key-vault.js';
import { Secrets } from './secrets.js';

/** An actor's RSA and Ed25519 keys, which are made and replaced together. */
export interface KeySet {
  readonly id: number;
  readonly fragment: string;
  readonly rsaPem: string;
  readonly rsaMultikey: string;
  readonly ed25519Multikey: string;
  readonly sealedPrivateKeys: Buffer;
  readonly masterKey: string;
  readonly createdAt: Date;
}

export type NewKeySet = Pick<KeySet, 'fragment' | 'rsaPem' | 'rsaMultikey' | 'ed25519Multikey'> & {
  readonly sealed: Sealed;
};

export type Signers = Readonly<Record<KeyType, Signer>>;

export interface KeyOwner {
  readonly id: number;
  readonly uri: string;
}

/** The fragment is new with each rotation, because some peers never fetch a key id twice. */
export function keyIdsOf(actorUri: string, { fragment }: Pick<KeySet, 'fragment'>): Record<KeyType, string> {
  return { rsa: `${actorUri}#key-${fragment}`, ed25519: `${actorUri}#key-${fragment}-ed25519` };
}

export class KeysDestroyed extends Error {
  constructor() {
    super('Its sender was a pseudonym, whose lifetime is over.');
  }
}

const generate = promisify(generateKeyPair);

/** An RSA key takes tens of milliseconds on the thread pool that also signs and verifies. */
const inTurn = pLimit(2);

/** It waits for an ending that is under way, so that no new keys slip in behind it. */
const hasEnded = ({ id }: KeyOwner): Statement =>
  sql`SELECT FROM (SELECT has_ended FROM pseudonyms WHERE actor_id = ${id} FOR SHARE) AS p WHERE has_ended`;

@Injectable()
export class KeyRing {
  private readonly opened = new LRUCache<number, Signers>({ max: 2000 });

  constructor(
    private readonly database: Database,
    private readonly vault: KeyVault,
    private readonly secrets: Secrets,
  ) {}

  /** The current keys, then retired ones that are still published. An actor gets its first keys when they are first needed. */
  async published(owner: KeyOwner, session: Session = this.database): Promise<[KeySet, ...KeySet[]]> {
    const [current, ...retired] = await session.rows<KeySet>(sql`
      SELECT id, fragment, rsa_pem, rsa_multikey, ed25519_multikey, sealed_private_keys, master_key, created_at
      FROM actor_keys WHERE actor_id = ${owner.id} AND (published_until IS NULL OR published_until > clock_timestamp())
      ORDER BY published_until IS NULL DESC, id DESC`);
    if (current) return [current, ...retired];
    if (await session.row(hasEnded(owner))) throw new KeysDestroyed();
    await this.install(session, owner, await this.generate(owner));
    return this.published(owner, session);
  }

  async generate(owner: KeyOwner): Promise<NewKeySet> {
    const rsa = await inTurn(() => generate('rsa', { modulusLength: 2048 }));
    const ed25519 = await generate('ed25519');
    const fragment = randomBytes(6).toString('hex');
    const pems = [rsa, ed25519].map(({ privateKey }) => privateKey.export({ type: 'pkcs8', format: 'pem' }).toString());
    return {
      fragment,
      rsaPem: toPem(rsa.publicKey),
      rsaMultikey: toMultikey(rsa.publicKey),
      ed25519Multikey: toMultikey(ed25519.publicKey),
      sealed: this.vault.seal(Buffer.from(JSON.stringify(pems)), keyIdsOf(owner.uri, { fragment }).rsa),
    };
  }

  /** Makes the keys current, unless the actor has current keys already. */
  async install(session: Session, owner: KeyOwner, keys: NewKeySet): Promise<void> {
    await session.run(sql`
      INSERT INTO actor_keys (actor_id, fragment, rsa_pem, rsa_multikey, ed25519_multikey, sealed_private_keys, master_key)
      SELECT ${owner.id}, ${keys.fragment}, ${keys.rsaPem}, ${keys.rsaMultikey}, ${keys.ed25519Multikey},
        ${keys.sealed.bytes}, ${keys.sealed.masterKey}
      WHERE NOT EXISTS (${hasEnded(owner)}) ON CONFLICT DO NOTHING`);
  }

  /** They stay published for `overlapMs`. */
  async retire(transaction: Transaction, { id }: KeySet, overlapMs: number): Promise<void> {
    await transaction.run(
      sql`UPDATE actor_keys SET published_until = ${afterMilliseconds(overlapMs)} WHERE id = ${id}`,
    );
  }

  prune(session: Session): Promise<boolean> {
    return deleteBatch(session, sql`actor_keys`, sql`id`, sql`published_until < now()`);
  }

  async destroy(transaction: Transaction, owner: KeyOwner): Promise<void> {
    for (const id of await transaction.column<number>(
      sql`DELETE FROM actor_keys WHERE actor_id = ${owner.id} RETURNING id`,
    ))
      this.opened.delete(id);
  }

  /** Moves every key set under the current master key. Safe to interrupt and to repeat. Returns how many it moved. */
  async reseal(): Promise<number> {
    let count = 0;
    for (;;) {
      const batch = await this.database.rows<KeySet & { uri: string }>(sql`
        SELECT k.id, fragment, sealed_private_keys, master_key, uri FROM actor_keys k JOIN actors a ON a.id = k.actor_id
        WHERE master_key <> ${this.vault.fingerprint} LIMIT 1000`);
      if (batch.length === 0) break;
      const sealed = batch.map(
        (keys) => this.vault.seal(this.open(keys.uri, keys), keyIdsOf(keys.uri, keys).rsa).bytes,
      );
      count += await this.database.run(sql`
        UPDATE actor_keys k SET sealed_private_keys = bytes, master_key = ${this.vault.fingerprint}
        FROM unnest(${batch.map(({ id }) => id)}::bigint[], ${sealed}::bytea[]) AS resealed(id, bytes) WHERE k.id = resealed.id`);
    }
    await this.secrets.reseal();
    await this.vault.forgetUnused();
    return count;
  }

  signers(owner: KeyOwner, keys: KeySet): Signers {
    const cached = this.opened.get(keys.id);
    if (cached) return cached;
    const ids = keyIdsOf(owner.uri, keys);
    const secret = this.open(owner.uri, keys);
    const [rsa, ed25519] = (JSON.parse(secret.toString()) as string[]).map(createPrivateKey) as [KeyObject, KeyObject];
    const signers = { rsa: { keyId: ids.rsa, privateKey: rsa }, ed25519: { keyId: ids.ed25519, privateKey: ed25519 } };
    this.opened.set(keys.id, signers);
    return signers;
  }

  private open(actorUri: string, keys: KeySet): Buffer {
    return this.vault.open({ masterKey: keys.masterKey, bytes: keys.sealedPrivateKeys }, keyIdsOf(actorUri, keys).rsa);
  }
}

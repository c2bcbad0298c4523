import { constants, type KeyObject, sign, verify } from 'node:crypto';
import { promisify } from 'node:util';
import { keyTypeOf } from './keys.js';
import type { Algorithm, KeyType } from './message.js';

const PARAMETERS: Record<Algorithm, { keyType: KeyType; hash: string | null; padding?: number }> = {
  'rsa-v1_5-sha256': { keyType: 'rsa', hash: 'sha256' },
  'rsa-pss-sha512': { keyType: 'rsa', hash: 'sha512', padding: constants.RSA_PKCS1_PSS_PADDING },
  ed25519: { keyType: 'ed25519', hash: null },
};

const signOnThreadPool = promisify(sign);

/** What Bellows signs with, given a key. */
export const algorithmOf = (key: KeyObject): Algorithm => (keyTypeOf(key) === 'rsa' ? 'rsa-v1_5-sha256' : 'ed25519');

/** Only RSA goes to the thread pool. Ed25519 takes microseconds, and would wait there behind a fan-out's signatures. */
export async function signBytes(bytes: Buffer, key: KeyObject): Promise<Buffer> {
  const { keyType, hash } = PARAMETERS[algorithmOf(key)];
  return keyType === 'rsa' ? signOnThreadPool(hash, bytes, key) : sign(hash, bytes, key);
}

/** Not on the thread pool: the hand-over would cost more than checking an RSA signature does. */
export function verifyBytes(algorithm: Algorithm, bytes: Buffer, key: KeyObject, signature: Uint8Array): boolean {
  const { keyType, hash, padding } = PARAMETERS[algorithm];
  return keyType === key.asymmetricKeyType && verify(hash, bytes, padding ? { key, padding } : key, signature);
}

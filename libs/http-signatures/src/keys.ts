import { createPublicKey, type KeyObject } from 'node:crypto';
import { base58 } from '@scure/base';
import type { KeyType } from './message.js';

/** Room for an 8192-bit RSA key. It also bounds base58 decoding, which is quadratic. */
const MAX_KEY_TEXT = 2048;
const RSA_BITS = { least: 2048, most: 8192 };

/** Multicodec prefixes, as varints. */
const MULTICODEC: Readonly<Record<KeyType, Buffer>> = { ed25519: Buffer.of(0xed, 0x01), rsa: Buffer.of(0x85, 0x24) };

export const keyTypeOf = (key: KeyObject): KeyType => (key.asymmetricKeyType === 'rsa' ? 'rsa' : 'ed25519');

/** Reads an RSA or Ed25519 public key: Multikey, or SPKI or PKCS#1 PEM whatever became of its line breaks. */
export function parsePublicKey(text: string): KeyObject | undefined {
  if (text.length > MAX_KEY_TEXT) return undefined;
  const trimmed = text.trim();
  const key = trimmed.startsWith('z') ? attempt(() => fromMultikey(trimmed)) : fromPem(trimmed);
  if (key?.asymmetricKeyType === 'ed25519') return key;
  const bits = key?.asymmetricKeyType === 'rsa' ? (key.asymmetricKeyDetails?.modulusLength ?? 0) : 0;
  return bits >= RSA_BITS.least && bits <= RSA_BITS.most ? key : undefined;
}

export function toPem(publicKey: KeyObject): string {
  return publicKey.export({ type: 'spki', format: 'pem' }).toString();
}

export function toMultikey(publicKey: KeyObject): string {
  const type = keyTypeOf(publicKey);
  const raw =
    type === 'rsa'
      ? publicKey.export({ type: 'pkcs1', format: 'der' })
      : Buffer.from(publicKey.export({ format: 'jwk' }).x ?? '', 'base64url');
  return `z${base58.encode(Buffer.concat([MULTICODEC[type], raw]))}`;
}

function fromMultikey(text: string): KeyObject | undefined {
  const bytes = Buffer.from(base58.decode(text.slice(1)));
  const [prefix, raw] = [bytes.subarray(0, 2), bytes.subarray(2)];
  if (prefix.equals(MULTICODEC.rsa)) return fromDer(raw);
  if (!prefix.equals(MULTICODEC.ed25519)) return undefined;
  return createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x: raw.toString('base64url') } });
}

function fromPem(text: string): KeyObject | undefined {
  // Anyone can sign for a key whose private half was published.
  if (text.includes('PRIVATE')) return undefined;
  return fromDer(Buffer.from(text.replace(/-----(?:BEGIN|END)[A-Z\s]{0,24}-----|\\[rn]|\s/g, ''), 'base64'));
}

/** Some peers put one encoding under the other's label, so the label is not consulted. */
function fromDer(der: Buffer): KeyObject | undefined {
  const as = (type: 'spki' | 'pkcs1'): KeyObject | undefined =>
    attempt(() => createPublicKey({ key: der, format: 'der', type }));
  return as('spki') ?? as('pkcs1');
}

function attempt(read: () => KeyObject | undefined): KeyObject | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

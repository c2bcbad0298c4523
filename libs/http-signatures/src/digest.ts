import { hash } from 'node:crypto';
import { parseDictionary } from 'structured-headers';
import { type Refusal, refuse } from './message.js';

export type DigestHeader = 'digest' | 'content-digest';

export const sha256 = (body: Uint8Array | string): Buffer => hash('sha256', body, 'buffer');

const ALGORITHMS = new Map([
  ['sha-256', 'sha256'],
  ['sha-512', 'sha512'],
]);

function statedDigests(header: DigestHeader, value: string): Map<string, Buffer> {
  if (header === 'digest') {
    const entries = value.split(',').map((entry) => entry.trim().split('='));
    return new Map(entries.map(([name = '', digest = '']) => [name.toLowerCase(), Buffer.from(digest, 'base64')]));
  }
  try {
    const entries = [...parseDictionary(value)];
    return new Map(
      entries.map(([name, [bytes]]) => [name, bytes instanceof ArrayBuffer ? Buffer.from(bytes) : Buffer.of()]),
    );
  } catch {
    return new Map();
  }
}

export function checkDigest(header: DigestHeader, value: string, body: Uint8Array): Refusal | undefined {
  const stated = statedDigests(header, value);
  const known = [...ALGORITHMS].filter(([name]) => stated.has(name));
  if (known.length === 0) return refuse('wrong-digest', `The ${header} header holds no SHA-256 or SHA-512 digest.`);
  const matches = known.every(([name, algorithm]) => stated.get(name)?.equals(hash(algorithm, body, 'buffer')));
  return matches ? undefined : refuse('wrong-digest', `The ${header} header does not match the body.`);
}

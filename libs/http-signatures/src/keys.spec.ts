import { generateKeyPairSync } from 'node:crypto';
import * as fc from 'fast-check';
import { parsePublicKey, toMultikey, toPem } from './index.js';

const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const ed25519 = generateKeyPairSync('ed25519');
const spki = toPem(rsa.publicKey);
const pkcs1 = rsa.publicKey.export({ type: 'pkcs1', format: 'pem' });

test.each([
  ['SPKI', spki],
  ['PKCS#1', pkcs1],
  ['PKCS#1 under the SPKI label', pkcs1.replaceAll('RSA ', '')],
  ['CRLF', spki.replaceAll('\n', '\r\n')],
  ['spaces for line breaks', spki.replaceAll('\n', ' ')],
  ['no line breaks', spki.replaceAll('\n', '')],
  ['escaped line breaks', spki.replaceAll('\n', '\\n')],
  ['Multikey', toMultikey(rsa.publicKey)],
])('reads an RSA key as %s', (_form, text) => {
  expect(parsePublicKey(text).equals(rsa.publicKey)).toBe(true);
});

test('reads Ed25519, and writes Multikeys with the prefixes that did:key gives them', () => {
  for (const text of [toPem(ed25519.publicKey), toMultikey(ed25519.publicKey)])
    expect(parsePublicKey(text).equals(ed25519.publicKey)).toBe(true);
  expect([toMultikey(ed25519.publicKey).slice(0, 4), toMultikey(rsa.publicKey).slice(0, 4)]).toEqual(['z6Mk', 'z4MX']);
});

test('refuses weak, foreign and private keys', () => {
  const others = [
    generateKeyPairSync('rsa', { modulusLength: 1024 }),
    generateKeyPairSync('ec', { namedCurve: 'P-256' }),
  ].map(({ publicKey }) => toPem(publicKey));
  const secret = rsa.privateKey.export({ type: 'pkcs1', format: 'pem' });
  expect([...others, secret, ''].map(parsePublicKey)).toEqual([undefined, undefined, undefined, undefined]);
});

test('white space anywhere in a PEM body changes nothing', () => {
  const property = fc.property(
    fc.array(fc.tuple(fc.integer({ min: 26, max: 420 }), fc.constantFrom(' ', '\n', '\r\n', '\t'))),
    (insertions) => {
      const text = insertions.reduce((pem, [at, space]) => pem.slice(0, at) + space + pem.slice(at), spki);
      expect(parsePublicKey(text).equals(rsa.publicKey)).toBe(true);
    },
  );
  fc.assert(property, { seed: 1 });
});

test('damaged or endless text gives a usable key or none', () => {
  const texts = fc.constantFrom(
    spki,
    pkcs1,
    toPem(ed25519.publicKey),
    toMultikey(rsa.publicKey),
    toMultikey(ed25519.publicKey),
  );
  const property = fc.property(
    texts,
    fc.nat(400),
    fc.nat(20),
    fc.string({ unit: 'binary' }),
    fc.constantFrom(1, 1, 1, 100_000),
    (text, at, length, insertion, times) => {
      const key = parsePublicKey(text.slice(0, at) + insertion.repeat(times) + text.slice(at + length));
      expect([undefined, 'rsa', 'ed25519']).toContain(key?.asymmetricKeyType);
    },
  );
  fc.assert(property, { seed: 2, numRuns: 1000 });
});

import { generateKeyPairSync } from 'node:crypto';
import { readProof, withProof } from './index.js';

const { publicKey, privateKey } = generateKeyPairSync('ed25519');
const signer = { keyId: 'https://forge.example/a#key', privateKey };
const now = new Date('2026-01-01T12:00:00Z');
const note = { '@context': 'https://www.w3.org/ns/activitystreams', type: 'Note', content: 'é', rating: 1e21 };

test('a proof survives reordering, and nothing else', async () => {
  const signed = await withProof(note, signer, now);
  const verifies = (document) => readProof(document, now).isSignedBy(publicKey);
  expect(verifies(Object.fromEntries(Object.entries(signed).reverse()))).toBe(true);
  expect(verifies({ ...signed, proof: [null, { type: 'Other' }, signed.proof] })).toBe(true);
  for (const change of [
    { content: 'e' },
    { extra: 1 },
    { '@context': [] },
    { proof: { ...signed.proof, created: '2027' } },
  ]) {
    expect(verifies({ ...signed, ...change })).toBe(false);
  }
});

test.each([
  { cryptosuite: 'eddsa-rdfc-2022' },
  { proofPurpose: 'authentication' },
  { proofValue: 'z0' },
  { expires: '2025-01-01T00:00:00Z' },
])('a proof with %j is not one', async (change) => {
  const signed = await withProof(note, signer, now);
  expect(readProof({ ...signed, proof: { ...signed.proof, ...change } }, now)).toBeUndefined();
});

test('text that has no canonical form is left unsigned', async () => {
  expect(await withProof({ ...note, content: '\ud83d' }, signer, now)).not.toHaveProperty('proof');
});

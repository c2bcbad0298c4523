// FEP-8b32 and Multikey, written from the specifications.
import crypto from 'node:crypto';
import { base58 } from '@scure/base';

const canonical = (value) =>
  JSON.stringify(value, (_key, node) =>
    node?.constructor?.name === 'Object'
      ? Object.fromEntries(Object.entries(node).sort(([a], [b]) => (a < b ? -1 : 1)))
      : node,
  );

const hashes = (...parts) => Buffer.concat(parts.map((part) => crypto.hash('sha256', canonical(part), 'buffer')));

export const multikeyOf = ({ publicKey }) =>
  `z${base58.encode(Buffer.concat([Buffer.of(0xed, 1), Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url')]))}`;

/** Gives a remote actor an Ed25519 key, and returns a function that adds proofs by it. */
export function proverFor(actor) {
  const keys = crypto.generateKeyPairSync('ed25519');
  const verificationMethod = `${actor.id}#ed25519`;
  actor.document.assertionMethod = [
    { id: verificationMethod, type: 'Multikey', controller: actor.id, publicKeyMultibase: multikeyOf(keys) },
  ];
  return (document) => {
    const options = {
      type: 'DataIntegrityProof',
      cryptosuite: 'eddsa-jcs-2022',
      verificationMethod,
      proofPurpose: 'assertionMethod',
      created: new Date().toISOString(),
    };
    const signature = crypto.sign(
      null,
      hashes({ '@context': document['@context'], ...options }, document),
      keys.privateKey,
    );
    return { ...document, proof: { ...options, proofValue: `z${base58.encode(signature)}` } };
  };
}

export function hasValidProof({ proof: { proofValue, ...options }, ...document }, actor) {
  const method = actor.assertionMethod.find(({ id }) => id === options.verificationMethod);
  if (!method) return false;
  const x = Buffer.from(base58.decode(method.publicKeyMultibase.slice(1)).slice(2)).toString('base64url');
  return crypto.verify(
    null,
    hashes(options, document),
    { format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } },
    base58.decode(proofValue.slice(1)),
  );
}

// FEP-8b32: signatures inside a document, which still hold when another server forwards it.
import type { KeyObject } from 'node:crypto';
import { base58 } from '@scure/base';
import canonicalize from 'canonicalize';
import { signBytes, verifyBytes } from './algorithms.js';
import { sha256 } from './digest.js';
import type { Signer } from './sign.js';

type Document = Readonly<Record<string, unknown>>;

const CONTEXT = 'https://w3id.org/security/data-integrity/v1';
const SUITE = 'eddsa-jcs-2022';

/** Vervis uses the name from an earlier draft. */
const SUITES: readonly unknown[] = [SUITE, 'jcs-eddsa-2022'];

export interface Proof {
  readonly keyId: string;
  readonly isSignedBy: (key: KeyObject) => boolean;
}

/** Undefined for what RFC 8785 cannot represent, such as a lone surrogate. */
function signedBytes(options: Document, document: Document): Buffer | undefined {
  try {
    // Through JSON first, so that numbers are the doubles that every other verifier sees.
    return Buffer.concat(
      [options, document].map((part) => sha256(canonicalize(JSON.parse(JSON.stringify(part))) ?? '')),
    );
  } catch {
    return undefined;
  }
}

/** A document that cannot be signed is returned as it is: its HTTP signature still speaks for it. */
export async function withProof(document: Document, { keyId, privateKey }: Signer, created: Date): Promise<Document> {
  const context = [document['@context'] ?? [], CONTEXT].flat();
  const unsecured = { ...document, '@context': context };
  const options = {
    '@context': context,
    type: 'DataIntegrityProof',
    cryptosuite: SUITE,
    verificationMethod: keyId,
    proofPurpose: 'assertionMethod',
    created: created.toISOString().replace(/\.\d+/, ''),
  };
  const bytes = signedBytes(options, unsecured);
  if (!bytes) return document;
  return { ...unsecured, proof: { ...options, proofValue: `z${base58.encode(await signBytes(bytes, privateKey))}` } };
}

/** The first proof of a known kind that has not expired. */
export function readProof({ proof: proofs, ...document }: Document, now: Date): Proof | undefined {
  for (const proof of [proofs].flat()) {
    const { proofValue, ...options } = (typeof proof === 'object' ? (proof ?? {}) : {}) as Document;
    const { type, cryptosuite, proofPurpose, verificationMethod: keyId, expires } = options;
    if (type !== 'DataIntegrityProof' || !SUITES.includes(cryptosuite) || proofPurpose !== 'assertionMethod') continue;
    if (
      typeof keyId !== 'string' ||
      typeof proofValue !== 'string' ||
      !/^z[1-9A-HJ-NP-Za-km-z]{64,90}$/.test(proofValue)
    )
      continue;
    if (expires !== undefined && !(typeof expires === 'string' && new Date(expires) > now)) continue;

    // Signers differ on whether a proof without a context of its own takes the document's.
    const variants = '@context' in options ? [options] : [{ '@context': document['@context'], ...options }, options];
    const isSignedBy = (key: KeyObject): boolean =>
      variants.some((variant) => {
        const bytes = signedBytes(variant, document);
        return bytes && verifyBytes('ed25519', bytes, key, base58.decode(proofValue.slice(1)));
      });
    return { keyId, isSignedBy };
  }
  return undefined;
}

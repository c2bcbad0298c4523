import type { KeyObject } from 'node:crypto';
import { verifyBytes } from './algorithms.js';
import { FORWARDING_COVERS, parseCavage } from './cavage.js';
import { checkDigest } from './digest.js';
import { type Checked, type HttpRequest, type Refusal, refuse, type Signature } from './message.js';
import { parseRfc9421 } from './rfc9421.js';

export interface TimeWindow {
  readonly now: Date;
  readonly pastSeconds: number;
  readonly aheadSeconds: number;
}

export function parseSignature(request: HttpRequest): Checked<Signature> {
  const { signature, authorization, 'signature-input': input } = request.headers;
  if (input !== undefined) return parseRfc9421(request);
  const header = signature ?? (authorization?.match(/^signature /i) ? authorization : undefined);
  if (header === undefined) return refuse('unsigned', 'The request has no Signature header.');
  return parseCavage(request, header.replace(/^signature /i, ''));
}

/** Every check that needs no key: syntax, what the signature covers, its date, and the body's digest. */
export function screenSignature(
  request: HttpRequest,
  body: Uint8Array | undefined,
  window: TimeWindow,
): Checked<Signature> {
  const signature = parseSignature(request);
  if (!signature.ok) return signature;
  return (
    checkCoverage(signature.value, request) ??
    checkDate(signature.value, window) ??
    (body && checkBody(signature.value, request, body)) ??
    signature
  );
}

export function verifySignature({ algorithms, bases, value }: Signature, key: KeyObject): boolean {
  // Node decodes header bytes as Latin-1, so this restores what was sent.
  return algorithms.some((algorithm) =>
    bases.some((base) => verifyBytes(algorithm, Buffer.from(base, 'latin1'), key, value)),
  );
}

/** Vervis's permission to forward: the author's signature over the digest and the name of one forwarder. */
export function parseForwardedSignature(
  request: HttpRequest,
  body: Uint8Array,
  forwarder: string,
): Signature | undefined {
  const { 'forwarded-signature': header, 'activitypub-forwarder': named, digest = '' } = request.headers;
  const signature = header !== undefined && named === forwarder ? parseCavage(request, header) : undefined;
  if (!signature?.ok || checkDigest('digest', digest, body)) return undefined;
  return FORWARDING_COVERS.every((name) => signature.value.covered.includes(name)) ? signature.value : undefined;
}

/** Without the method, host and path, a signature could be replayed at another inbox or server. */
function checkCoverage({ dialect, covered }: Signature, { target }: HttpRequest): Refusal | undefined {
  const path = target.includes('?') ? ['@path', '@query'] : ['@path'];
  const sufficient =
    dialect === 'cavage'
      ? [['(request-target)', 'host']]
      : [
          ['@method', '@target-uri'],
          ['@method', '@authority', '@request-target'],
          ['@method', '@authority', ...path],
        ];
  if (sufficient.some((names) => names.every((name) => covered.includes(name)))) return undefined;
  return refuse('weak-signature', `The signature must cover ${sufficient[0]?.join(' and ') ?? ''}.`);
}

function checkDate({ created, expires }: Signature, window: TimeWindow): Refusal | undefined {
  if (!created) return refuse('weak-signature', 'The signature must cover the date or its own creation time.');
  const age = (window.now.getTime() - created.getTime()) / 1000;
  if (Number.isNaN(age)) return refuse('wrong-date', 'The date of the signature cannot be read.');
  if (age > window.pastSeconds) {
    return refuse('wrong-date', `The date of the signature is more than ${window.pastSeconds} s in the past.`);
  }
  if (-age > window.aheadSeconds) {
    return refuse('wrong-date', `The date of the signature is more than ${window.aheadSeconds} s in the future.`);
  }
  return expires && !(expires >= window.now) ? refuse('wrong-date', 'The signature has expired.') : undefined;
}

function checkBody({ covered }: Signature, { headers }: HttpRequest, body: Uint8Array): Refusal | undefined {
  const header = (['content-digest', 'digest'] as const).find((name) => covered.includes(name));
  if (!header) return refuse('weak-signature', 'The signature must cover the Digest or Content-Digest header.');
  return checkDigest(header, headers[header] ?? '', body);
}

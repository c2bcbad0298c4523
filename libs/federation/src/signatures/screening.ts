import type { Tenant } from '#accounts';
import { isUri, originOf } from '#activitystreams';
import {
  type Checked,
  type HttpRequest,
  refuse,
  screenSignature,
  type Signature,
  verifySignature,
} from '#http-signatures';
import type { Settings } from '#platform';
import type { Claim } from './key-verifier.js';

/** The checks on a signed request that need no key. */
export function screen(
  tenant: Tenant,
  request: HttpRequest,
  body: Buffer | undefined,
  { env }: Settings,
): Checked<Signature> {
  const signature = screenSignature(request, body, {
    now: new Date(),
    pastSeconds: env.BELLOWS_SIGNATURE_MAX_AGE / 1000,
    aheadSeconds: env.BELLOWS_SIGNATURE_MAX_AHEAD / 1000,
  });
  if (!signature.ok) return signature;
  const { keyId } = signature.value;
  if (!isUri(keyId) || originOf(keyId) === undefined)
    return refuse('malformed-signature', 'The key id must be an HTTP(S) URI.');
  // A tenant's own activities reach its actors without HTTP, so such a request is a forgery or a loop.
  if (originOf(keyId) === tenant.origin) return refuse('malformed-signature', 'The key id is on this server.');
  return signature;
}

export function claimOf(signature: Signature, { headers }: HttpRequest, receivedAt: Date): Claim {
  const actor = signature.covered.includes('activitypub-actor') ? headers['activitypub-actor'] : undefined;
  return {
    keyId: signature.keyId,
    actor: actor !== undefined && isUri(actor) ? actor : undefined,
    receivedAt,
    isSignedBy: (key) => verifySignature(signature, key),
  };
}

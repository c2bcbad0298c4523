import type { KeyObject } from 'node:crypto';
import { type BareItem, type InnerList, serializeInnerList } from 'structured-headers';
import { algorithmOf, signBytes } from './algorithms.js';
import { cavageBase, FORWARDING_COVERS } from './cavage.js';
import { keyTypeOf } from './keys.js';
import type { Dialect, HttpRequest } from './message.js';
import { rfc9421Base } from './rfc9421.js';

export interface Signer {
  readonly keyId: string;
  readonly privateKey: KeyObject;
}

export interface UnsignedRequest {
  readonly method: string;
  readonly url: URL;
  /** All of these are covered by the signature. */
  readonly headers: Readonly<Record<string, string>>;
  /** SHA-256 of the body, which is computed once however many inboxes get it. */
  readonly digest?: Buffer;
}

const digestHeader = (digest: Buffer): string => `SHA-256=${digest.toString('base64')}`;

/** Returns all the headers to send. */
export async function signRequest(
  dialect: Dialect,
  unsigned: UnsignedRequest,
  signer: Signer,
  now: Date,
): Promise<Record<string, string>> {
  const { method, url, digest } = unsigned;
  const headers: Record<string, string> = { host: url.host, date: now.toUTCString() };
  if (digest && dialect === 'cavage') headers.digest = digestHeader(digest);
  if (digest && dialect === 'rfc9421') headers['content-digest'] = `sha-256=:${digest.toString('base64')}:`;
  Object.assign(headers, unsigned.headers);
  const request = { method, origin: url.origin, target: url.pathname + url.search, headers };
  if (dialect === 'rfc9421') return { ...headers, ...(await signRfc9421(request, signer, now)) };
  return { ...headers, signature: await signCavage(request, ['(request-target)', ...Object.keys(headers)], signer) };
}

/** The headers by which an author lets one actor on a Vervis server forward an activity. */
export async function permitForwarding(
  digest: Buffer,
  forwarder: string,
  signer: Signer,
): Promise<Record<string, string>> {
  const request = {
    method: 'POST',
    origin: '',
    target: '',
    headers: { digest: digestHeader(digest), 'activitypub-forwarder': forwarder },
  };
  return {
    'activitypub-forwarder': forwarder,
    'forwarding-signature': await signCavage(request, FORWARDING_COVERS, signer),
  };
}

async function signText(text: string, key: KeyObject): Promise<string> {
  return (await signBytes(Buffer.from(text, 'latin1'), key)).toString('base64');
}

async function signCavage(
  request: HttpRequest,
  covered: readonly string[],
  { keyId, privateKey }: Signer,
): Promise<string> {
  const algorithm = keyTypeOf(privateKey) === 'rsa' ? 'rsa-sha256' : 'ed25519';
  const value = await signText(cavageBase(request, covered), privateKey);
  // Vervis refuses spaces after the commas.
  return `keyId="${keyId}",algorithm="${algorithm}",headers="${covered.join(' ')}",signature="${value}"`;
}

async function signRfc9421(
  request: HttpRequest,
  { keyId, privateKey }: Signer,
  now: Date,
): Promise<Record<string, string>> {
  const input: InnerList = [
    ['@method', '@target-uri', ...Object.keys(request.headers)].map((name) => [name, new Map<string, BareItem>()]),
    new Map<string, BareItem>([
      ['created', Math.floor(now.getTime() / 1000)],
      ['keyid', keyId],
      ['alg', algorithmOf(privateKey)],
    ]),
  ];
  const value = await signText(rfc9421Base(request, input), privateKey);
  return { 'signature-input': `sig1=${serializeInnerList(input)}`, signature: `sig1=:${value}:` };
}

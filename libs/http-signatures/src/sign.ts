import { type KeyObject, sign } from 'node:crypto';
import { promisify } from 'node:util';
import { type BareItem, type InnerList, serializeInnerList } from 'structured-headers';
import { cavageBase } from './cavage.js';
import { hashFor, keyTypeOf } from './keys.js';
import type { Dialect, HttpRequest } from './message.js';
import { ALGORITHMS, rfc9421Base } from './rfc9421.js';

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

const signOnThreadPool = promisify(sign);

async function signText(text: string, key: KeyObject): Promise<string> {
  return (await signOnThreadPool(hashFor(key), Buffer.from(text, 'latin1'), key)).toString('base64');
}

/** Returns all the headers to send. */
export function signRequest(
  dialect: Dialect,
  { method, url, headers, digest }: UnsignedRequest,
  signer: Signer,
  now: Date,
): Promise<Record<string, string>> {
  const fields: Record<string, string> = { host: url.host, date: now.toUTCString() };
  if (digest && dialect === 'cavage') fields.digest = `SHA-256=${digest.toString('base64')}`;
  if (digest && dialect === 'rfc9421') fields['content-digest'] = `sha-256=:${digest.toString('base64')}:`;
  const request = { method, origin: url.origin, target: url.pathname + url.search, headers: { ...fields, ...headers } };
  return dialect === 'cavage' ? signCavage(request, signer) : signRfc9421(request, signer, now);
}

type Signable = HttpRequest & { readonly headers: Record<string, string> };

async function signCavage(request: Signable, { keyId, privateKey }: Signer): Promise<Record<string, string>> {
  const covered = ['(request-target)', ...Object.keys(request.headers)];
  const algorithm = keyTypeOf(privateKey) === 'rsa' ? 'rsa-sha256' : 'ed25519';
  const value = await signText(cavageBase(request, covered), privateKey);
  // Vervis refuses spaces after the commas.
  const signature = `keyId="${keyId}",algorithm="${algorithm}",headers="${covered.join(' ')}",signature="${value}"`;
  return { ...request.headers, signature };
}

async function signRfc9421(
  request: Signable,
  { keyId, privateKey }: Signer,
  now: Date,
): Promise<Record<string, string>> {
  const covered = ['@method', '@target-uri', ...Object.keys(request.headers)];
  const input: InnerList = [
    covered.map((name) => [name, new Map<string, BareItem>()]),
    new Map<string, BareItem>([
      ['created', Math.floor(now.getTime() / 1000)],
      ['keyid', keyId],
      ['alg', ALGORITHMS[keyTypeOf(privateKey)]],
    ]),
  ];
  const value = await signText(rfc9421Base(request, input), privateKey);
  return { ...request.headers, 'signature-input': `sig1=${serializeInnerList(input)}`, signature: `sig1=:${value}:` };
}

export type Dialect = 'cavage' | 'rfc9421';

/** Names are lower case; repeated fields are joined with ", ". */
export type HeaderFields = Readonly<Record<string, string | undefined>>;

export interface HttpRequest {
  readonly method: string;
  /** The origin that the receiver knows itself by, whatever a proxy did to the request. */
  readonly origin: string;
  /** Path and query, exactly as sent. */
  readonly target: string;
  readonly headers: HeaderFields;
}

export type KeyType = 'rsa' | 'ed25519';

/** By their names in RFC 9421. */
export const ALGORITHMS = ['rsa-v1_5-sha256', 'rsa-pss-sha512', 'ed25519'] as const;
export type Algorithm = (typeof ALGORITHMS)[number];

/** A signature that has been read, but not yet checked against a key. */
export interface Signature {
  readonly dialect: Dialect;
  readonly keyId: string;
  /** More than one if the signature does not say, which leaves it to the key. */
  readonly algorithms: readonly Algorithm[];
  readonly covered: readonly string[];
  readonly created: Date | undefined;
  readonly expires: Date | undefined;
  /** What may have been signed. More than one only where peers are known to differ. */
  readonly bases: readonly string[];
  readonly value: Buffer;
}

export type RefusalCode = 'unsigned' | 'malformed-signature' | 'weak-signature' | 'wrong-digest' | 'wrong-date';

export interface Refusal {
  readonly ok: false;
  readonly code: RefusalCode;
  readonly reason: string;
}

export type Checked<T> = { readonly ok: true; readonly value: T } | Refusal;

export const refuse = (code: RefusalCode, reason: string): Refusal => ({ ok: false, code, reason });

/** Own properties only, so that a signature cannot name `constructor` as a header. */
export function field(headers: HeaderFields, name: string): string | undefined {
  return Object.hasOwn(headers, name) ? headers[name] : undefined;
}

/** Bounds the work that one header can ask for. */
export const MAX_COVERED = 32;

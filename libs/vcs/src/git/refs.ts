import { decodeLeniently } from '../text.js';

/** A ref's name need not be valid text in any encoding, so it stays bytes. */
export interface RefUpdate {
  readonly ref: Buffer;
  /** Null for a ref that is created. */
  readonly hashBefore: string | null;
  /** Null for a ref that is deleted. */
  readonly hashAfter: string | null;
}

const BRANCHES = 'refs/heads/';
export const TAGS = 'refs/tags/';
export const MERGE_REQUEST_REFS = 'refs/merge-requests';
/** Where a copy's fetch puts the other repository's branches. */
export const UPSTREAM_REFS = 'refs/upstream';

/** Longer names would not fit a database index. */
export const MAX_REF_BYTES = 1024;

/** What git-check-ref-format(1) refuses. None of what is left means anything in a refspec. */
const FORBIDDEN_IN_REF = /[\p{Cc}\p{Cs} ~^:?*[\\]|\.\.|@\{|\/[./]|\.lock(?:\/|$)|[./]$/u;

export const isBranchName = (ref: string): boolean =>
  ref.startsWith(BRANCHES) && !FORBIDDEN_IN_REF.test(ref) && Buffer.byteLength(ref) <= MAX_REF_BYTES;

export const isHash = (text: string): boolean => /^(?:[\da-f]{40}|[\da-f]{64})$/.test(text);

/** One character for each byte, for use as a map key. */
export const refKey = (ref: Buffer): string => ref.toString('latin1');

export const isBranch = (ref: Buffer): boolean => refKey(ref).startsWith(BRANCHES);

export const isTag = (ref: Buffer): boolean => refKey(ref).startsWith(TAGS);

export function branchNames(ref: Buffer): { name: string; ref: string } {
  const text = decodeLeniently(ref);
  return { name: text.slice(BRANCHES.length), ref: text };
}

/** Reads what git gives a pre-receive or post-receive hook. Undefined if it is not that. */
export function parseRefUpdates(input: Buffer): RefUpdate[] | undefined {
  const updates: RefUpdate[] = [];
  for (const line of input.toString('latin1').split('\n').filter(Boolean)) {
    const [before = '', after = '', ref, ...rest] = line.split(' ');
    if (!isHash(before) || !isHash(after) || !ref || rest.length > 0) return undefined;
    const [hashBefore = null, hashAfter = null] = [before, after].map((hash) => (/^0+$/.test(hash) ? null : hash));
    updates.push({ ref: Buffer.from(ref, 'latin1'), hashBefore, hashAfter });
  }
  return updates;
}

/** What turns one set of tips into another. Both are by `refKey`. */
export function updatesBetween(before: ReadonlyMap<string, string>, after: ReadonlyMap<string, string>): RefUpdate[] {
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((ref) => before.get(ref) !== after.get(ref))
    .map((ref) => ({
      ref: Buffer.from(ref, 'latin1'),
      hashBefore: before.get(ref) ?? null,
      hashAfter: after.get(ref) ?? null,
    }));
}

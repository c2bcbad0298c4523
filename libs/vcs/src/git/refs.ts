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

export const isHash = (text: string): boolean => /^(?:[\da-f]{40}|[\da-f]{64})$/.test(text);

/** One character for each byte, for use as a map key. */
export const refKey = (ref: Buffer): string => ref.toString('latin1');

export const isBranch = (ref: Buffer): boolean => refKey(ref).startsWith(BRANCHES);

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

export interface BackoffPolicy {
  readonly firstMs: number;
  readonly longestMs: number;
}

/** The wait after a number of failures in a row. Jitter only shortens it, so the policy's bounds hold. */
export function backoff(failures: number, { firstMs, longestMs }: BackoffPolicy, random = Math.random()): number {
  return Math.round(Math.min(firstMs * 2 ** Math.max(failures - 1, 0), longestMs) * (1 - random / 2));
}

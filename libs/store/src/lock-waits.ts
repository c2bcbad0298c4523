import pLimit, { type LimitFunction } from 'p-limit';
import { DatabaseUnavailable, isLockTimeout } from './failures.js';

/** Most locks are freed well within this. */
const FIRST_WAIT_MS = 100;
const LATER_WAIT_MS = 500;
const SHARE_OF_POOL = 0.25;
/** One holds the lock, and the next is ready for it. */
const PER_LINE = 2;

type Attempt<Result> = (lockTimeoutMs: number) => Promise<Result>;

/**
 * Keeps transactions that wait for a lock from taking the whole pool. One that has waited a moment is rolled back, and is
 * tried again and again on the few connections that are allowed for that.
 */
export class LockWaits {
  private readonly retries: LimitFunction;
  private readonly lines = new Map<string, { readonly inTurn: LimitFunction; length: number }>();

  constructor(
    poolSize: number,
    private readonly patienceMs: number,
  ) {
    this.retries = pLimit(Math.ceil(poolSize * SHARE_OF_POOL));
  }

  async run<Result>(attempt: Attempt<Result>, lineName?: string): Promise<Result> {
    const deadline = Date.now() + this.patienceMs;
    if (lineName === undefined) return this.persist(attempt, deadline);
    const line = this.lines.get(lineName) ?? { inTurn: pLimit(PER_LINE), length: 0 };
    if (line.length++ === 0) this.lines.set(lineName, line);
    try {
      return await line.inTurn(() => this.persist(attempt, deadline));
    } finally {
      if (--line.length === 0) this.lines.delete(lineName);
    }
  }

  private async persist<Result>(attempt: Attempt<Result>, deadline: number): Promise<Result> {
    const inTime: Attempt<Result> = (lockTimeoutMs) => {
      if (Date.now() > deadline) throw new DatabaseUnavailable(`A lock was not freed within ${this.patienceMs} ms.`);
      return attempt(lockTimeoutMs);
    };
    for (let isFirst = true; ; isFirst = false) {
      try {
        return await (isFirst ? inTime(FIRST_WAIT_MS) : this.retries(inTime, LATER_WAIT_MS));
      } catch (error) {
        if (!isLockTimeout(error)) throw error;
      }
    }
  }
}

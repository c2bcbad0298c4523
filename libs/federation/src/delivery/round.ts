import { backoff, type BackoffPolicy } from '#platform';
import type { Delivery, Settlement } from '../messages/delivery.js';
import type { Peer, PeerHealth } from '../network/peers.js';

interface Failure {
  readonly kind: 'failed';
  readonly detail: string;
  readonly status?: number;
  /** No answer, or one such as 503 that says nothing about this activity. */
  readonly isServerWide: boolean;
  /** A 401, which peers give to everything while they cannot fetch our key. */
  readonly isUnauthorized?: boolean;
  readonly retryAfterMs?: number | undefined;
}

export type Attempt =
  | { readonly kind: 'delivered' }
  /** The recipient was fetched, so the thread has moved and is taken up in the next round. */
  | { readonly kind: 'addressed' }
  | { readonly kind: 'refused' | 'gone' | 'skipped'; readonly detail: string; readonly status?: number }
  | Failure;

export interface RoundPolicy extends BackoffPolicy {
  readonly concurrency: number;
  readonly breakerFailures: number;
  readonly setAsideRefusals: number;
  readonly maxRetryAfterMs: number;
}

/** No send starts after this, so that results are recorded often and a crash repeats little. */
const ROUND_MS = 1000;

/** One batch to one peer: threads side by side, each in order, under the peer's cap and circuit breaker. */
export class Round {
  readonly settlements = new Map<Delivery, Settlement>();
  readonly gone: Delivery[] = [];
  private readonly deadline = Date.now() + ROUND_MS;
  private readonly isProbe: boolean;
  private failures: number;
  private hadSuccess = false;
  private retryAfterMs = 0;

  constructor(
    peer: Pick<Peer, 'failures'>,
    private readonly policy: RoundPolicy,
    private readonly attempt: (delivery: Delivery) => Promise<Attempt>,
  ) {
    this.failures = peer.failures;
    this.isProbe = this.isBreakerOpen;
  }

  get isBreakerOpen(): boolean {
    return this.failures >= this.policy.breakerFailures;
  }

  get isFlawless(): boolean {
    return this.settlements.values().every(({ state }) => state === 'delivered');
  }

  get health(): PeerHealth {
    const { failures, hadSuccess, retryAfterMs, policy } = this;
    const pauseMs = this.isBreakerOpen ? backoff(failures - policy.breakerFailures + 1, policy) : 0;
    return { failures, hadSuccess, pauseMs, retryAfterMs };
  }

  async run(batch: readonly Delivery[]): Promise<void> {
    const threads = [...Map.groupBy(batch, ({ senderId, thread }) => `${senderId} ${thread}`).values()];
    // An open breaker lets one thread through: the least tried, so that one bad activity cannot keep it open.
    const chosen = this.isProbe
      ? threads.toSorted((a, b) => (a[0]?.attempts ?? 0) - (b[0]?.attempts ?? 0)).slice(0, 1)
      : threads;
    // Senders share one iterator, so a thread that waits its turn holds no promise. A worker has thousands of them.
    const waiting = chosen.values();
    const sender = async (): Promise<void> => {
      for (const thread of waiting) await this.send(thread);
    };
    await Promise.all(chosen.slice(0, this.policy.concurrency).map(sender));
  }

  private async send(thread: readonly Delivery[]): Promise<void> {
    /** Refused so often that the next in line is tried, to learn whether the fault is the peer's or theirs. */
    const suspects: Delivery[] = [];
    for (const delivery of thread) {
      if (suspects.length === 0 && this.mustStop()) return;
      const attempt = await this.attempt(delivery);
      this.note(delivery, attempt, suspects.length === 0);
      if (attempt.kind === 'addressed') return;
      if (attempt.kind === 'failed') {
        const allowance = suspects.length === 0 ? this.policy.setAsideRefusals : 2;
        const isSuspect = isRefusal(delivery, attempt) && (!attempt.isUnauthorized || delivery.hasBeenOvertaken);
        if (!isSuspect || delivery.refusals + 1 < allowance) return;
        suspects.push(delivery);
      } else if (attempt.kind === 'delivered') {
        for (const suspect of suspects.splice(0)) await this.setAside(suspect);
      }
    }
  }

  /** With one last try, in case the peer recovered just before the next in line reached it. */
  private async setAside(delivery: Delivery): Promise<void> {
    const attempt = await this.attempt(delivery);
    if (attempt.kind !== 'failed') return this.note(delivery, attempt, false);
    this.settlements.set(delivery, {
      delivery,
      state: 'dead',
      detail: `Set aside: the peer takes other activities. ${attempt.detail}`,
    });
  }

  private mustStop(): boolean {
    const hasBegun = this.settlements.size > 0;
    return hasBegun && (this.isBreakerOpen || this.retryAfterMs > 0 || Date.now() > this.deadline);
  }

  private note(delivery: Delivery, attempt: Attempt, isHead: boolean): void {
    if (attempt.kind === 'failed') return this.noteFailure(delivery, attempt, isHead);
    // Even a final refusal shows that the peer is there.
    this.failures = 0;
    if (attempt.kind === 'addressed') return;
    if (attempt.kind === 'delivered') {
      this.hadSuccess = true;
      this.settlements.set(delivery, { delivery, state: 'delivered' });
      return;
    }
    if (attempt.kind === 'gone') this.gone.push(delivery);
    this.settlements.set(delivery, {
      delivery,
      state: attempt.kind === 'refused' ? 'dead' : 'skipped',
      detail: attempt.detail,
    });
  }

  private noteFailure(delivery: Delivery, failure: Failure, isHead: boolean): void {
    // One delivery has its own back-off. It takes several different ones to open the breaker.
    if (delivery.attempts === 0 || this.isProbe || this.failures === 0) this.failures++;
    const askedMs = Math.min(failure.retryAfterMs ?? 0, this.policy.maxRetryAfterMs);
    this.retryAfterMs = Math.max(this.retryAfterMs, askedMs);
    const retryInMs = isHead ? Math.max(backoff(delivery.attempts + 1, this.policy), askedMs) : undefined;
    this.settlements.set(delivery, {
      delivery,
      state: 'pending',
      detail: failure.detail,
      isRefusal: isRefusal(delivery, failure),
      retryInMs,
    });
  }
}

function isRefusal({ hasBeenOvertaken }: Delivery, { isServerWide, retryAfterMs }: Failure): boolean {
  return retryAfterMs === undefined && (!isServerWide || hasBeenOvertaken === true);
}

import type { ServerResponse } from 'node:http';
import { Injectable } from '@nestjs/common';
import { CLIENT_HEADER, silenceLimitOf } from '#forgefed/resources';
import { observe, Problem, Settings } from '#platform';
import { departureOf, stoppedBy, Transfer, VcsRefusal, withinTime } from '#vcs';
import { type Claim, FairQueue, type Slot } from './fair-queue.js';

type TransferKind = 'clone' | 'push' | 'diff';
export type WorkKind = TransferKind | 'read' | 'job' | 'fetch';

/** A fetch mostly waits for another server, so there are more slots for it. One server gets only the usual number. */
const FETCH_FACTOR = 4;

/** Half of a tenant's share of clones, so that one slow client cannot keep the tenant's others waiting. */
const CLIENT_SHARE = 0.375;
const READING_MS = 30_000;
const RETRY_SECONDS = 10;
const RETRY_AFTER = { 'retry-after': String(RETRY_SECONDS) };

const busy = (): Problem =>
  new Problem(503, 'busy', `This server is busy with other git work. Try again in ${RETRY_SECONDS} s.`, RETRY_AFTER);

/**
 * Caps and queues the work of git and Darcs. Each kind has slots of its own, so a flood of clones holds up no push or page.
 * Nothing can deadlock: a push's hooks run under its slot, and the only work that waits for another slot is a job, for a clone's.
 */
@Injectable()
export class GitWork {
  readonly queues: Readonly<Record<WorkKind, FairQueue>>;

  constructor(private readonly settings: Settings) {
    const slots = settings.env.BELLOWS_GIT_CONCURRENCY;
    this.queues = {
      clone: new FairQueue(slots, Math.ceil(slots * CLIENT_SHARE)),
      push: new FairQueue(slots),
      diff: new FairQueue(slots),
      read: new FairQueue(slots),
      job: new FairQueue(slots),
      fetch: new FairQueue(slots * FETCH_FACTOR, slots),
    };
    observe({ git_work: 'Git and Darcs work that runs or waits, by kind.' }, () =>
      Promise.resolve(
        Object.entries(this.queues).flatMap(([kind, queue]) =>
          (['running', 'waiting'] as const).map((state) => ['git_work', queue[state], { kind, state }] as const),
        ),
      ),
    );
  }

  /** For what a page or a document shows. It ends before the answer is sent, so a slow client holds no slot. */
  async read<Result>(claim: Claim, response: ServerResponse, work: () => Promise<Result>): Promise<Result> {
    const departure = departureOf(response);
    using held = new DisposableStack();
    held.use(await this.take('read', claim, departure));
    return await stoppedBy(departure, () => withinTime(READING_MS, work)).catch((error: unknown) => {
      throw error instanceof VcsRefusal
        ? new Problem(503, 'too-costly', `This cannot be read. ${error.message}`, RETRY_AFTER)
        : error;
    });
  }

  /** For work that goes at its client's pace. A silent client is cut off, and sooner if its slot is wanted. */
  async transfer(
    kind: TransferKind,
    claim: Claim,
    response: ServerResponse,
    work: (transfer: Transfer) => Promise<void>,
  ): Promise<void> {
    using held = new DisposableStack();
    const party = String(response.req.headers[CLIENT_HEADER]);
    held.use(await this.take(kind, { tenantId: claim.tenantId, party }, departureOf(response)));
    const transfer = new Transfer(response);
    const idleMs = this.settings.env.BELLOWS_GIT_IDLE_TIMEOUT;
    const watch = setInterval(
      () => {
        const limit = this.queues[kind].isWanted(claim.tenantId) ? idleMs : silenceLimitOf(this.settings);
        if (transfer.silentMs > limit) response.destroy();
      },
      Math.min(idleMs / 4, 1000),
    );
    held.defer(() => clearInterval(watch));
    await work(transfer);
  }

  private async take(kind: WorkKind, { tenantId, party }: Claim, departure: AbortSignal): Promise<Slot> {
    const { BELLOWS_GIT_QUEUE: length, BELLOWS_GIT_QUEUE_TIMEOUT: timeoutMs } = this.settings.env;
    const queue = this.queues[kind];
    const slot = departure.aborted ? undefined : queue.tryTake({ tenantId, party });
    if (slot) return slot;
    if (queue.waitingFor(tenantId) >= length) throw busy();
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), timeoutMs);
    return queue
      .take({ tenantId, party }, AbortSignal.any([departure, patience.signal]))
      .catch(() => Promise.reject(busy()))
      .finally(() => clearTimeout(timer));
  }
}

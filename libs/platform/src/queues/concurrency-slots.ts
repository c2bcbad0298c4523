import { EventEmitter, once } from 'node:events';
import { WIDE } from './priorities.js';

/** The rest is kept for narrow work, however many wide lanes are slow or hang. */
const WIDE_SHARE = 0.8;

/** How many jobs a worker takes from the queue before it starts them. */
const INTAKE = 16;

/** Counts a worker's jobs, and says how many it may take. */
export class ConcurrencySlots {
  private readonly events = new EventEmitter().setMaxListeners(0);
  private readonly wideShare: number;
  private taken = 0;
  private narrow = 0;
  private wide = 0;

  constructor(
    private readonly concurrency: number,
    private readonly onChange: () => void,
  ) {
    this.wideShare = Math.ceil(concurrency * WIDE_SHARE);
  }

  /**
   * BullMQ cannot fetch only narrow jobs, but they are first in the queue: so it may take one job more, to see.
   * And it fills all its free slots, a round trip for each, before it starts any job. So it is given a few at a time,
   * or fresh work would wait while the hundreds of lanes of a fan-out are fetched.
   */
  get limit(): number {
    return Math.min(this.concurrency, this.wideShare + this.narrow + 1, (Math.floor(this.taken / INTAKE) + 1) * INTAKE);
  }

  get isWideShareFull(): boolean {
    return this.wide >= this.wideShare;
  }

  /** Whether others may be waiting for the slot of a job of this priority. */
  isWanted(priority: number): boolean {
    return this.taken >= this.concurrency || (priority >= WIDE && this.isWideShareFull);
  }

  /** Returns false, with the work not begun, if it is wide and no slot for it came free in time. */
  async run(priority: number, waitMs: number, work: () => Promise<void>): Promise<boolean> {
    const kind = priority >= WIDE ? 'wide' : 'narrow';
    return this.counted('taken', async () => {
      let signal: AbortSignal | undefined;
      while (kind === 'wide' && this.isWideShareFull) {
        signal ??= AbortSignal.timeout(waitMs);
        if (!(await once(this.events, 'wide', { signal }).catch(() => false))) return false;
      }
      await this.counted(kind, work);
      return true;
    });
  }

  private async counted<Result>(count: 'taken' | 'narrow' | 'wide', work: () => Promise<Result>): Promise<Result> {
    this[count]++;
    this.onChange();
    try {
      return await work();
    } finally {
      this[count]--;
      this.onChange();
      this.events.emit(count);
    }
  }
}

/** Whom work is for. A party is one of the tenant's peers or clients, where they too must not crowd each other out. */
export interface Claim {
  readonly tenantId: number;
  readonly party?: string;
}

/** Disposing of it frees the slot. */
export type Slot = Disposable;

interface Line {
  readonly running: Set<Claim>;
  readonly waiting: Set<{ readonly claim: Claim; readonly admit: (slot: Slot) => void }>;
}

/**
 * Shares a number of slots between tenants. One tenant gets at most three quarters of them, even while the rest are idle,
 * so that another can start at once. A slot that comes free goes to the tenant that has fewest, and equals take turns.
 */
export class FairQueue {
  private readonly lines = new Map<number, Line>();
  private readonly tenantShare: number;
  running = 0;

  constructor(
    readonly slots: number,
    private readonly partyShare = Infinity,
  ) {
    this.tenantShare = Math.max(1, Math.floor(slots * 0.75));
  }

  get waiting(): number {
    return this.lines.values().reduce((sum, { waiting }) => sum + waiting.size, 0);
  }

  waitingFor(tenantId: number): number {
    return this.lines.get(tenantId)?.waiting.size ?? 0;
  }

  /** Whether a slot that this tenant gave up would let someone start. */
  isWanted(tenantId: number): boolean {
    return this.waitingFor(tenantId) > 0 || (this.running >= this.slots && this.waiting > 0);
  }

  /** Undefined if it would have to wait. */
  tryTake(claim: Claim): Slot | undefined {
    return this.hasRoomFor(claim) ? this.grant(claim) : undefined;
  }

  /** Leaves the queue, and rejects with the signal's reason, when that aborts. */
  async take(claim: Claim, signal?: AbortSignal): Promise<Slot> {
    signal?.throwIfAborted();
    if (this.hasRoomFor(claim)) return this.grant(claim);
    const { promise, resolve, reject } = Promise.withResolvers<Slot>();
    const [line, waiter] = [this.lineOf(claim), { claim, admit: resolve }];
    const leave = (): void => {
      if (line.waiting.delete(waiter)) this.tidy(claim, line);
      reject(signal?.reason);
    };
    line.waiting.add(waiter);
    signal?.addEventListener('abort', leave);
    return promise.finally(() => signal?.removeEventListener('abort', leave));
  }

  private hasRoomFor({ tenantId, party }: Claim): boolean {
    const own = [...(this.lines.get(tenantId)?.running ?? [])];
    return (
      this.running < this.slots &&
      own.length < this.tenantShare &&
      own.filter((other) => other.party === party).length < this.partyShare
    );
  }

  private grant(claim: Claim): Slot {
    const [line, held] = [this.lineOf(claim), { ...claim }];
    line.running.add(held);
    this.running++;
    // The map's order is that of the turns.
    this.lines.delete(claim.tenantId);
    this.lines.set(claim.tenantId, line);
    return {
      [Symbol.dispose]: () => {
        if (!line.running.delete(held)) return;
        this.running--;
        this.tidy(claim, line);
        this.admitNext();
      },
    };
  }

  private admitNext(): void {
    for (const { waiting } of [...this.lines.values()].sort((left, right) => left.running.size - right.running.size)) {
      const next = waiting.values().find(({ claim }) => this.hasRoomFor(claim));
      if (!next) continue;
      waiting.delete(next);
      next.admit(this.grant(next.claim));
      if (this.running >= this.slots) return;
    }
  }

  private lineOf({ tenantId }: Claim): Line {
    const line = this.lines.get(tenantId) ?? { running: new Set(), waiting: new Set() };
    this.lines.set(tenantId, line);
    return line;
  }

  private tidy({ tenantId }: Claim, { running, waiting }: Line): void {
    if (running.size + waiting.size === 0) this.lines.delete(tenantId);
  }
}

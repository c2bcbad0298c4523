/** Caps what each party may have under way, so that one with a long backlog cannot fill a queue that all of them share. */
export class FairShare<Party> {
  private readonly busy = new Map<Party, { running: number; waiting: (() => void)[] }>();

  constructor(private readonly share: number) {}

  async run<Result>(party: Party, task: () => Promise<Result>): Promise<Result> {
    const own = this.busy.get(party) ?? { running: 0, waiting: [] };
    if (own.running === 0) this.busy.set(party, own);
    if (own.running < this.share) own.running++;
    else await new Promise<void>((resolve) => own.waiting.push(resolve));
    try {
      return await task();
    } finally {
      const next = own.waiting.shift();
      if (next) next();
      else if (--own.running === 0) this.busy.delete(party);
    }
  }
}

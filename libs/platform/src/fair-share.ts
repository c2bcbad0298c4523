import pLimit, { type LimitFunction } from 'p-limit';

/** Caps what each party may have under way, so that one with a long backlog cannot fill a queue that all of them share. */
export class FairShare<Party> {
  private readonly busy = new Map<Party, { limit: LimitFunction; tasks: number }>();

  constructor(private readonly share: number) {}

  async run<Result>(party: Party, task: () => Promise<Result>): Promise<Result> {
    const own = this.busy.get(party) ?? { limit: pLimit(this.share), tasks: 0 };
    this.busy.set(party, own);
    own.tasks++;
    try {
      return await own.limit(task);
    } finally {
      if (--own.tasks === 0) this.busy.delete(party);
    }
  }
}

export interface BatchOptions<Item> {
  /** A batch stops growing when the sizes of its items reach this. */
  readonly most: number;
  readonly sizeOf?: (item: Item) => number;
  /** Items of different parties never wait for each other. */
  readonly partyOf?: (item: Item) => unknown;
}

interface Waiting<Item, Result> {
  readonly item: Item;
  readonly settled: PromiseWithResolvers<Result>;
}

/**
 * Turns many small calls into one statement. Items that arrive while a batch is running share the next, so load makes
 * batches and a lone item waits for nobody. If a batch fails, all of its items fail.
 */
export class Batcher<Item, Result = void> {
  private readonly queues = new Map<unknown, Waiting<Item, Result>[]>();

  /** `work` gives the results in the order of the items. */
  constructor(
    private readonly work: (items: Item[]) => Promise<Result[] | undefined>,
    private readonly options: BatchOptions<Item>,
  ) {}

  add(item: Item): Promise<Result> {
    const party = this.options.partyOf?.(item);
    const queue = this.queues.get(party) ?? [];
    if (!this.queues.has(party)) setImmediate(() => void this.run(party, queue));
    this.queues.set(party, queue);
    const settled = Promise.withResolvers<Result>();
    queue.push({ item, settled });
    return settled.promise;
  }

  private async run(party: unknown, queue: Waiting<Item, Result>[]): Promise<void> {
    const { most, sizeOf = () => 1 } = this.options;
    while (queue.length > 0) {
      let size = 0;
      const last = queue.findIndex(({ item }) => (size += sizeOf(item)) >= most);
      const batch = queue.splice(0, last < 0 ? Infinity : last + 1);
      try {
        const results = await this.work(batch.map(({ item }) => item));
        for (const [index, { settled }] of batch.entries()) settled.resolve(results?.[index] as Result);
      } catch (error) {
        for (const { settled } of batch) settled.reject(error);
      }
    }
    this.queues.delete(party);
  }
}

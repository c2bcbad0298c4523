export interface BatchLimit<Item> {
  /** A batch stops growing when the sizes of its items reach this. */
  readonly most: number;
  readonly sizeOf?: (item: Item) => number;
}

/**
 * Turns many small calls into one statement. Items that arrive while a batch is running share the next, so load makes
 * batches and a lone item waits for nobody. If a batch fails, all of its items fail.
 */
export class Batcher<Item, Result = void> {
  private readonly waiting: { item: Item; settled: PromiseWithResolvers<Result> }[] = [];
  private isRunning = false;

  /** `work` gives the results in the order of the items. */
  constructor(
    private readonly work: (items: Item[]) => Promise<Result[] | undefined>,
    private readonly limit: BatchLimit<Item>,
  ) {}

  add(item: Item): Promise<Result> {
    const settled = Promise.withResolvers<Result>();
    this.waiting.push({ item, settled });
    if (!this.isRunning) setImmediate(() => void this.run());
    this.isRunning = true;
    return settled.promise;
  }

  private async run(): Promise<void> {
    const { most, sizeOf = () => 1 } = this.limit;
    while (this.waiting.length > 0) {
      let size = 0;
      const last = this.waiting.findIndex(({ item }) => (size += sizeOf(item)) >= most);
      const batch = this.waiting.splice(0, last < 0 ? Infinity : last + 1);
      try {
        const results = await this.work(batch.map(({ item }) => item));
        for (const [index, { settled }] of batch.entries()) settled.resolve(results?.[index] as Result);
      } catch (error) {
        for (const { settled } of batch) settled.reject(error);
      }
    }
    this.isRunning = false;
  }
}

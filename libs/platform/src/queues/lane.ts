/** When a lane should be drained again: 0 for at once, a delay in milliseconds, or undefined for when it is next woken. */
export type Next = number | undefined;

/** A row that may be what killed a worker, or made a batch fail. */
export interface Suspect {
  readonly id: number;
  /** Works on this row and no other. */
  work(): Promise<unknown>;
  /** Whether `work` has left it to be done later. Its try then stays on record, since it can still kill a worker. */
  isDeferred?(): boolean;
  /** Makes it a dead letter, so that the rest of its lane goes on. */
  setAside(reason: string): Promise<unknown>;
}

/**
 * Rows that wait in PostgreSQL, in order, under a key. A job only says "drain this key", so a lost or repeated job
 * changes when work is done and never whether it is.
 */
export interface Lane {
  readonly queue: string;
  /** How many keys one process drains at a time. */
  readonly concurrency: number;
  /** For a lane that needs sweeping less often than the rest. */
  readonly sweepIntervalMs?: number;
  /** Works through one batch. */
  drain(key: string): Promise<Next>;
  /** The most rows that one batch has. One, if left out. */
  readonly batchSize?: number;
  /** The row that is next in turn, for a lane whose work depends on what someone has sent. */
  nextSuspect?(key: string): Promise<Suspect | undefined>;
  /** The keys that have rows due, for the sweep. */
  dueKeys(): Promise<string[]>;
}

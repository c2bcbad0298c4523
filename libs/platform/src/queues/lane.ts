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
  /** Works through one batch. Returns false when there was nothing to do. */
  drain(key: string): Promise<boolean>;
  /** When the earliest postponed row becomes due, in milliseconds from now. */
  nextDue?(key: string): Promise<number | undefined>;
  /** The keys that have rows due, for the sweep. */
  dueKeys(): Promise<string[]>;
}

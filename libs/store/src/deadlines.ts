/** In milliseconds. */
export interface Deadlines {
  /** For PostgreSQL to show that it is there. */
  readonly answerMs: number;
  readonly statementMs: number;
  /** For a process that has stopped in the middle of a transaction, and so keeps its locks. */
  readonly idleTransactionMs: number;
}

export const DEFAULT_DEADLINES: Deadlines = { answerMs: 5000, statementMs: 60_000, idleTransactionMs: 15_000 };

/** Long enough to outlast a frozen process that holds the lock. */
export const lockWaitOf = ({ idleTransactionMs, answerMs }: Deadlines): number => idleTransactionMs + answerMs;

import type { Statement } from '#store';

/** Where one lane keeps its dead letters, and how they leave. `chosen` is a condition on the rows of its table. */
export interface DeadLetterSource {
  /** Gives a row id, tenant id, destination origin, activity's id, recipient, reason, number of attempts and time. */
  readonly letters: Statement;
  /** Returns the queue and the key of each row that it has put back. */
  readonly replay: (chosen: Statement) => Statement;
  readonly discard: (chosen: Statement) => Statement;
}

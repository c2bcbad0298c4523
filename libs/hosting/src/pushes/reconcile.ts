import { refKey } from '#vcs';
import type { JournalEntry } from './push-journal.js';

/** Tips by `refKey`. */
type Tips = ReadonlyMap<string, string>;

export interface Reconciliation {
  /** In the order in which git made them. */
  readonly made: readonly JournalEntry[];
  readonly failed: readonly JournalEntry[];
}

/**
 * Decides which journalled updates git really made. Entries in neither list are still undecided.
 * `actual` must be read before `entries`, so that every update that it reflects is among them.
 */
export function reconcile(entries: readonly JournalEntry[], actual: Tips, announced: Tips): Reconciliation {
  const made = new Set<JournalEntry>();
  for (const [ref, updates] of Map.groupBy(entries, (entry) => refKey(entry.ref))) {
    for (const entry of madeOf(updates, actual.get(ref) ?? null, announced.get(ref) ?? null)) made.add(entry);
  }
  return {
    made: entries.filter((entry) => made.has(entry)),
    failed: entries.filter((entry) => entry.isOver && !made.has(entry)),
  };
}

/** Git moves a ref only from the value that the pusher named, so the updates that it made form a chain back from the tip. */
function madeOf(updates: readonly JournalEntry[], actual: string | null, announced: string | null): JournalEntry[] {
  const chain: JournalEntry[] = [];
  let tip = actual;
  for (const [index, update] of [...updates.entries()].reverse()) {
    // If the tip is accounted for already, an update that would have led there lost a race or never ran.
    const accounted = updates.slice(0, index).findLast(({ isConfirmed }) => isConfirmed);
    const explainsTip = update.hashAfter === tip && tip !== (accounted ? accounted.hashAfter : announced);
    if (!update.isConfirmed && !explainsTip) continue;
    chain.unshift(update);
    tip = update.hashBefore;
  }
  return chain;
}

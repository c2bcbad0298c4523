import type { Activity } from '#activitystreams';
import type { FetchContext } from '#federation';
import type { Transaction } from '#store';
import type { ManagedObject } from '../managed-objects.js';
import type { Outcome, ResourceRequest } from './outcomes.js';
import type { Authority, Requirement } from './policy.js';

/** An activity as one local actor receives it. */
export interface Incoming extends ResourceRequest {
  readonly receivedAt: Date;
  /** For an Accept, Reject or Undo: the activity that it answers or takes back, if that is known here. */
  readonly antecedent: Activity | undefined;
  /** The recipient's item that it or its antecedent is about. */
  readonly item: ManagedObject | undefined;
  /** The sender's Grant is verified only for a handler that has `requires`. */
  readonly authority: Authority;
}

export interface InboxHandler<Resolved = undefined> {
  /** Checked before `apply`. Left out, anyone may send the activity. */
  readonly requires?: Requirement | ((incoming: Incoming) => Requirement | undefined);

  /** It takes an Undo of what someone else did. Otherwise only an activity's own actor can undo it. */
  readonly undoesOthers?: boolean;

  /** The one thing that it reads and writes, if it can promise that. A run of such activities is applied together. */
  touchesOnly?(incoming: Incoming): string | undefined;

  /** May fetch. It writes nothing, and runs before earlier activities are applied, so it decides nothing either. */
  resolve?(incoming: Incoming, fetchContext: FetchContext): Promise<Resolved>;

  /** Runs in the transaction, under the recipient's lock. It writes nothing unless the outcome is `applied`. */
  apply(transaction: Transaction, incoming: Incoming, resolved: Resolved): Promise<Outcome>;
}

/** The `requires` of a handler that must read something first. It calls `checkAccess` itself. */
export const CHECKED_IN_APPLY = (): undefined => undefined;

/** The outcome of a request that is not allowed, or undefined if it is. */
export const checkAccess = (
  transaction: Transaction,
  incoming: Incoming,
  requirement: Requirement,
): Promise<Outcome | undefined> =>
  incoming.authority.check(transaction, incoming, { item: incoming.item, ...requirement });

/** For a handler whose routes all name an `item`. */
export function itemOf({ item, uri }: Incoming): ManagedObject {
  if (!item) throw new Error(`${uri} was routed without an item.`);
  return item;
}

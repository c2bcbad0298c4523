import type { Tenant } from '#accounts';
import { type Activity, escapeHtml, type JsonObject } from '#activitystreams';
import type { EventType, FetchContext, FetchFailure, LocalActor, Outgoing } from '#federation';
import type { Transaction } from '#store';
import type { Item } from '../../trackers/items/items.js';
import type { Route } from '../routing/router.js';

/** An authentic activity and the local actor that must act on it, at once or after a job. */
export interface ResourceRequest {
  readonly tenant: Tenant;
  readonly recipient: LocalActor;
  readonly activity: Activity;
  /** Its id, or one made from its bytes if it has none. */
  readonly uri: string;
  readonly rowId: number;
}

/** An activity as one local actor receives it. */
export interface Incoming extends ResourceRequest {
  readonly receivedAt: Date;
  /** The recipient's item that it is about, as that was before the batch. */
  readonly item: Item | undefined;
  /** For an Accept, Reject or Undo: the activity that it answers or takes back, if that is known here. */
  readonly antecedent: Activity | undefined;
}

export type Outcome = (
  | { readonly kind: 'applied'; readonly send: readonly Outgoing[] }
  | { readonly kind: 'refused'; readonly reason: string; readonly send: readonly Outgoing[] }
  | { readonly kind: 'waiting'; readonly reason: string; readonly otherwise: Outcome }
) & {
  /** The recipient's new state, if it has changed. */
  readonly recipient?: LocalActor;
  /** The item whose followers are sent the activity. */
  readonly topic?: Item;
  /** Keeps an activity that was applied out of the recipient's inbox. */
  readonly isUnlisted?: boolean;
  /** For the tenant's event webhooks. */
  readonly event?: { readonly type: EventType; readonly ticket?: Item; readonly comment?: JsonObject } | undefined;
};

export interface InboxHandler<Resolved = undefined> {
  readonly route: Route<Incoming>;
  /** Promises that it reads and writes only the activity's object, so that a run of them can be applied together. */
  readonly touchesOnlyObject?: boolean;
  /** May fetch. It writes nothing, and runs before earlier activities are applied, so it decides nothing either. */
  resolve?(incoming: Incoming, fetchContext: FetchContext): Promise<Resolved>;
  /** Runs in the transaction, under the recipient's lock. It writes nothing unless the outcome is `applied`. */
  apply(transaction: Transaction, incoming: Incoming, resolved: Resolved): Promise<Outcome>;
}

/** Lists the activity in the recipient's inbox. */
export const applied = (...send: Outgoing[]): Outcome => ({ kind: 'applied', send });

/** Drops the activity without an answer. The reason is for the operator. */
export const refused = (reason: string): Outcome => ({ kind: 'refused', reason, send: [] });

/** Tries again later, for a bounded time, while the recipient goes on with other activities. */
export const waiting = (reason: string, otherwise = refused(`Gave up waiting. ${reason}`)): Outcome => ({
  kind: 'waiting',
  reason,
  otherwise,
});

export const unfetched = ({ isFinal, reason }: FetchFailure): Outcome => (isFinal ? refused(reason) : waiting(reason));

export function accepted(incoming: ResourceRequest, properties: JsonObject = {}, ...more: Outgoing[]): Outcome {
  return applied(...answer(incoming, 'Accept', properties), ...more);
}

export function rejected(incoming: ResourceRequest, reason: string): Outcome {
  return { kind: 'refused', reason, send: answer(incoming, 'Reject', { summary: escapeHtml(reason) }) };
}

/** For a request: a Reject now, or after waiting for what could not be reached. */
export function denied(incoming: Incoming, { isFinal, reason }: FetchFailure): Outcome {
  return isFinal ? rejected(incoming, reason) : waiting(reason, rejected(incoming, reason));
}

/** An activity without an id cannot be referred to, so it gets no answer. */
function answer(
  { recipient, activity: { id, actor } }: ResourceRequest,
  type: string,
  properties: JsonObject,
): Outgoing[] {
  return id === undefined ? [] : [{ from: recipient, document: { type, to: [actor], object: id, ...properties } }];
}

import type { Tenant } from '#accounts';
import { type Activity, escapeHtml, type JsonObject } from '#activitystreams';
import type { FetchFailure, LocalActor, Outgoing } from '#federation';
import type { Transaction } from '#store';
import type { CommandContext } from '../events/domain-event.js';

/** An authentic activity and the local actor that must act on it, at once or after a job. */
export interface ResourceRequest {
  readonly tenant: Tenant;
  readonly recipient: LocalActor;
  readonly activity: Activity;
  /** Its id, or one made from its bytes if it has none. */
  readonly uri: string;
  readonly rowId: number;
}

/** For the commands that carry a request out. */
export const commandFor = (
  transaction: Transaction,
  { tenant, recipient, activity, uri }: ResourceRequest,
): CommandContext => ({
  transaction,
  tenant,
  resource: recipient,
  cause: { actor: activity.actor, activity: uri },
});

/** What became of an activity, and what its recipient sends because of it. */
export type Outcome = (
  | { readonly kind: 'applied'; readonly send: readonly Outgoing[] }
  | { readonly kind: 'refused'; readonly reason: string; readonly send: readonly Outgoing[] }
  | { readonly kind: 'waiting'; readonly reason: string; readonly otherwise: Outcome }
) & {
  /** The recipient's new state, if it has changed. */
  readonly recipient?: LocalActor;
  /** Keeps an activity that was applied out of the recipient's inbox. */
  readonly isUnlisted?: boolean;
};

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

export function accepted(request: ResourceRequest, properties: JsonObject = {}, ...more: Outgoing[]): Outcome {
  return applied(...answer(request, 'Accept', properties), ...more);
}

export function rejected(request: ResourceRequest, reason: string): Outcome {
  return { kind: 'refused', reason, send: answer(request, 'Reject', { summary: escapeHtml(reason) }) };
}

/** For a request: a Reject now, or after waiting for what could not be reached. */
export function denied(request: ResourceRequest, { isFinal, reason }: FetchFailure): Outcome {
  return isFinal ? rejected(request, reason) : waiting(reason, rejected(request, reason));
}

/** An activity without an id cannot be referred to, so it gets no answer. */
function answer(
  { recipient, activity: { id, actor } }: ResourceRequest,
  type: string,
  properties: JsonObject,
): Outgoing[] {
  return id === undefined ? [] : [{ from: recipient, document: { type, to: [actor], object: id, ...properties } }];
}

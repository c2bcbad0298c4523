import type { Tenant } from '#accounts';
import { type Activity, addressees, audienceOf, idOf, type JsonObject, recipientsOf } from '#activitystreams';
import type { FetchContext, LocalActor, Published } from '#federation';
import { Problem } from '#platform';
import type { Transaction } from '#store';
import { ExtensionPoint } from '../extension-point.js';

/** An activity that a person's client posted, with its addressing made into arrays of ids. */
export interface Submission {
  readonly tenant: Tenant;
  readonly author: LocalActor;
  /** The id that the activity will have. */
  readonly id: string;
  readonly document: JsonObject & { readonly type: string };
  /** For an Accept, Reject or Undo: the activity that it answers or takes back. */
  readonly antecedent: Activity | undefined;
  readonly fetchContext: FetchContext;
}

export interface Plan {
  /** What to publish. */
  readonly document: JsonObject;
  /** What the activity acts on. The author's best Grant for it becomes the `capability`. */
  readonly resource?: string | undefined;
  /** Anyone may read it, although it does not address Public. */
  readonly isPublic?: boolean | undefined;
  /** The change on the author's own side, made in the transaction that publishes. */
  readonly apply?: (transaction: Transaction, published: Published) => Promise<unknown>;
}

export interface OutboxHandler {
  /** May fetch, and writes nothing. Throws a Problem for what the client got wrong. */
  plan(submission: Submission): Promise<Plan>;
}

/** Takes what no route does. The access area implements it. */
export abstract class FallbackOutboxHandler implements OutboxHandler {
  abstract plan(submission: Submission): Promise<Plan>;
}

/** Sees every activity just before it is published, and throws a Problem for one that must not be. */
export interface OutboxGuard {
  check(activity: Activity, fetchContext: FetchContext): Promise<void> | void;
}

export const OUTBOX_GUARDS = new ExtensionPoint<OutboxGuard>();
export const GuardsOutbox = OUTBOX_GUARDS.mark(undefined);

export const invalidActivity = (reason: string): Problem => new Problem(400, 'invalid-activity', reason);

export function requiredId(document: JsonObject, property: string): string {
  const id = idOf(document[property]);
  if (id === undefined) throw invalidActivity(`"${property}" must be an id, such as https://forge.example/actors/1.`);
  return id;
}

export function hasAudience(document: JsonObject): boolean {
  const audience = audienceOf(document);
  return audience.isPublic || recipientsOf(audience).length > 0;
}

/** Adds those of `recipients` that the document does not address yet. */
export function addressedTo(document: JsonObject, recipients: readonly string[], property = 'to'): JsonObject {
  const missing = new Set(recipients).difference(new Set(recipientsOf(audienceOf(document))));
  return missing.size === 0
    ? document
    : { ...document, [property]: [...new Set([...addressees(document, property), ...missing])] };
}

export function ownAntecedent({ author, antecedent }: Submission): Activity {
  if (antecedent?.actor === author.uri) return antecedent;
  throw new Problem(403, 'not-yours', 'Only an activity from your own outbox can be undone.');
}

/** Thrown by a plan's `apply` if what it was made from has changed since. The activity is then planned again. */
export class StalePlan extends Error {}

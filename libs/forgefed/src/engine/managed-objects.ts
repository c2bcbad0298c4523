import type { JsonObject } from '#activitystreams';
import type { LocalActor } from '#federation';
import type { Transaction } from '#store';

/** What the engine knows of an object that a resource hosts and answers for, such as a ticket. */
export interface ManagedObject {
  readonly uri: string;
  readonly type: string;
  /** The outermost object that it is part of. */
  readonly topicUri: string;
  /** Of that topic. */
  readonly author: string | undefined;
  readonly isConfidential: boolean;
}

/** Lets the areas below the trackers ask about those objects. */
export abstract class ManagedObjects {
  /** Also a deleted one. */
  abstract find(manager: LocalActor, uri: string): Promise<ManagedObject | undefined>;

  abstract describe(manager: LocalActor, uri: string): Promise<JsonObject | undefined>;

  /** Whether it can be changed now. One that is busy can be again soon. */
  abstract standing(
    transaction: Transaction,
    manager: LocalActor,
    object: ManagedObject,
  ): Promise<'free' | 'busy' | 'deleted'>;
}

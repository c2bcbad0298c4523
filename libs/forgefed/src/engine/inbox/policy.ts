import type { Role } from '#activitystreams';
import type { LocalActor } from '#federation';
import type { Transaction } from '#store';
import type { ManagedObject } from '../managed-objects.js';
import type { Outcome, ResourceRequest } from './outcomes.js';

/** What a request needs of its sender. */
export interface Requirement {
  readonly role: Role;
  /** An archived resource can still be followed and administered, and takes no changes or comments. */
  readonly to: 'change' | 'comment' | 'follow' | 'administer';
  /** What it is about, where the activity does not name that itself. */
  readonly item?: ManagedObject;
}

/** What a sender has shown of their rights. */
export interface Authority {
  /** Whether they cite a Grant that holds for this resource. */
  readonly hasGrant: boolean;

  /** The outcome of a request that is not allowed, or undefined if it is. */
  check(transaction: Transaction, request: ResourceRequest, requirement: Requirement): Promise<Outcome | undefined>;
}

/** Decides what every request may do. The access area implements it. */
export abstract class Policy {
  /** That of a sender who cites no Grant. */
  abstract readonly withoutGrant: Authority;

  /** May fetch, to verify the activity's `capability`. */
  abstract authorityOf(request: ResourceRequest): Promise<Authority>;

  /** Whether the recipient passes the activity on to its followers, if it addresses them. */
  abstract mayReachFollowers(request: ResourceRequest): Promise<boolean>;

  /** The best Grant that a local actor holds for a resource. */
  abstract capabilityFor(holder: LocalActor, resource: string): Promise<string | undefined>;
}

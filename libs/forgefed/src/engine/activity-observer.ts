import type { Tenant } from '#accounts';
import type { Activity } from '#activitystreams';
import type { Transaction } from '#store';
import { ExtensionPoint } from './extension-point.js';

/** An activity that a local actor has applied, or that a person's client has posted. */
export interface Observed {
  readonly tenant: Tenant;
  readonly activity: Activity;
  readonly uri: string;
  readonly antecedent?: Activity | undefined;
  /** What was made because of it. */
  readonly result?: string | undefined;
}

/** Keeps track of something that any activity may carry, whichever handler takes it. For changes, see EventSubscriber. */
export interface ActivityObserver {
  observe(transaction: Transaction, observed: Observed): Promise<void>;
}

export const ACTIVITY_OBSERVERS = new ExtensionPoint<ActivityObserver>();

export const ObservesActivities = ACTIVITY_OBSERVERS.mark(undefined);

import type { Trace } from '#platform';

interface DeliveryBase {
  readonly id: number;
  readonly senderId: number;
  /** Set for the one activity that a retired key signs: the Update that announces its successor. */
  readonly keyId: number | null;
  /** A sender's deliveries in one thread go in order. It is the shared inbox, else the inbox, else the recipient's id. */
  readonly thread: string;
  /** Null until the recipient has been fetched. */
  readonly inbox: string | null;
  /** A follower of a private sender, who must still have access when it is sent. */
  readonly screenedReader: string | null;
  readonly trace: Trace;
  /** In milliseconds since 1970. */
  readonly queuedAt: number;
  readonly attempts: number;
  /** The attempts that failed although the peer seemed to be working. */
  readonly refusals: number;
  /** Whether the peer has taken another delivery since this one was last tried. */
  readonly hasBeenOvertaken: boolean | null;
}

/** One activity on its way to one inbox. */
export interface ActivityDelivery extends DeliveryBase {
  readonly activityId: number;
  readonly webhookId: null;
}

/** One event on its way to one webhook. */
export interface EventDelivery extends DeliveryBase {
  readonly eventId: number;
  readonly webhookId: string;
}

export type Delivery = ActivityDelivery | EventDelivery;

export interface Settlement {
  readonly delivery: Delivery;
  readonly state: 'pending' | 'delivered' | 'skipped' | 'dead';
  readonly detail?: string;
  readonly isRefusal?: boolean;
  /** Holds the whole thread. */
  readonly retryInMs?: number;
}

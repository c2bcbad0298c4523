import type { Tenant } from '#accounts';
import type { LocalActor } from '#federation';
import type { Trace } from '#platform';
import type { Transaction } from '#store';
import { ExtensionPoint } from '../extension-point.js';

/** Who brought a change about. One that a job or a bridge makes may have no activity behind it. */
export interface Cause {
  readonly actor: string;
  readonly activity?: string | undefined;
}

/** Where a command runs, and why. The caller holds the resource's lock, and has checked that the change is allowed. */
export interface CommandContext {
  readonly transaction: Transaction;
  readonly tenant: Tenant;
  readonly resource: LocalActor;
  readonly cause: Cause;
}

/**
 * What each type of event says. Each area declares its own, in a file named `*-events.ts`. Details hold ids rather
 * than what people wrote, so deleting that needs no change to them. A stored event outlives an upgrade, so a
 * detail that is added is optional.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- The areas merge their events into it.
export interface EventDetails {}

export type DomainEventType = keyof EventDetails;

/** Something that has happened to a resource, or to what it manages. */
export type DomainEvent<Type extends DomainEventType = DomainEventType> = {
  [Each in Type]: {
    readonly id: number;
    readonly type: Each;
    readonly details: EventDetails[Each];
    readonly resourceId: number;
    /** Null for an event that only brings feeds and search up to date. */
    readonly cause: Cause | null;
    readonly at: Date;
    /** What happened in private never becomes news, even if the resource has been made public since. */
    readonly wasOpen: boolean;
    readonly trace: Trace;
  };
}[Type];

/** The resource as it is when the event is read, which may be after later changes. */
export type EventContext = Omit<CommandContext, 'cause'>;

/** Reads every event once, in order for each resource. It writes in the transaction that takes the event off its lane. */
export interface EventSubscriber {
  handle(context: EventContext, event: DomainEvent): Promise<void>;
}

export const EVENT_SUBSCRIBERS = new ExtensionPoint<EventSubscriber>();

export const SubscribesToEvents = EVENT_SUBSCRIBERS.mark(undefined);

import type { Activity } from '#activitystreams';
import type { Verdict } from '../signatures/key-verifier.js';

/** An activity that its actor is known to have written. */
export interface Authentic {
  readonly kind: 'authentic';
  readonly activity: Activity;
  /** The bytes that were verified, which alone are acted on. */
  readonly body: Buffer;
  /** Who delivered it: its actor, or another that forwards it. */
  readonly sender: string;
  /** Its forwarder has not shown that it may read it, so it goes only to those whom it addresses. */
  readonly isHearsay?: boolean;
}

/** Delivered by someone other than its actor. Whether the actor wrote it is settled in the lane of the actor's own server. */
export interface Forwarded {
  readonly kind: 'forwarded';
  readonly forwarder: string;
  readonly author: string;
}

export type Judgement = Authentic | Forwarded | Exclude<Verdict, { kind: 'verified' }>;

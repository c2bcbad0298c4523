import type { JsonObject } from '#activitystreams';
import type { LocalActor } from '../actors/local-actors.js';

/** An activity to publish. `id`, `actor`, `published` and `@context` are filled in. */
export interface Outgoing {
  readonly from: LocalActor;
  readonly document: JsonObject & { readonly type: string; readonly id?: string };
  /** Anyone may read it, although it does not address Public, which Vervis refuses. */
  readonly isPublic?: boolean;
  /** Retired keys that should sign it, instead of the current ones. */
  readonly keyId?: number;
  /** Those who may fetch it without being sent it. An origin stands for that server's instance actor. */
  readonly alsoReadableBy?: readonly string[];
  /** It says nothing private, so a private actor's followers get it whether or not they still have access. */
  readonly isHarmless?: boolean;
}

import type { JsonObject } from '#activitystreams';
import type { Commit } from '#vcs';

/** A commit as a forge describes it. It has no id here, since Bellows holds no copy. */
export type ReportedCommit = Commit & { readonly url?: string | undefined };

export interface ReportedRelease {
  readonly tag: string;
  readonly title?: string | undefined;
  /** Markdown. */
  readonly notes?: string | undefined;
  readonly url?: string | undefined;
  readonly hash?: string | undefined;
  readonly isPreRelease?: boolean | undefined;
  /** A name, for people to read. */
  readonly author?: string | undefined;
}

/** What a webhook says, whichever forge sent it. It is stored as a job's details. */
export type ForgeEvent = {
  readonly isPrivate: boolean;
  readonly sender?: string | undefined;
  readonly senderName?: string | undefined;
} & (
  | {
      readonly kind: 'ref';
      readonly ref: string;
      readonly hashBefore: string | null;
      readonly hashAfter: string | null;
      /** The Push's `object`, for a branch. */
      readonly commits?: JsonObject | undefined;
      /** For a tag that is annotated. */
      readonly release?: ReportedRelease | undefined;
    }
  | { readonly kind: 'release'; readonly isGone: boolean; readonly release: ReportedRelease }
  | { readonly kind: 'ignored'; readonly reason: string }
);

/** A branch that was made, moved or deleted, or patches that were applied to a Darcs repository. */
export interface PushDetails {
  readonly pusher: string;
  /** For people to read, where the pusher is no actor here. */
  readonly pusherName?: string | undefined;
  readonly branch?: string | undefined;
  readonly before?: string | null | undefined;
  readonly after?: string | null | undefined;
  /** Of the commits that it brought. */
  readonly count: number;
  /** Of the newest. */
  readonly title: string;
}

declare module '#forgefed/engine' {
  interface EventDetails {
    'actor.created': { readonly creator: string };
    'actor.edited': Record<string, never>;
    'actor.deleted': Record<string, never>;
    'repository.pushed': PushDetails;
  }
}

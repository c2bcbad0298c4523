/** The event's cause says who did it, and its resource to what. */
export type NoDetails = Record<string, never>;

declare module '#forgefed/engine' {
  interface EventDetails {
    'follow.created': NoDetails;
    'star.created': NoDetails;
  }
}

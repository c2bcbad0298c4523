// What the shape of an id that any Bellows has minted says, to a server and to a client alike.

/** With the suffix of a repository's own tracker, or the path of a feed. */
const ACTOR_ID = /^(https?:\/\/[^/]+\/actors\/[\da-f]{32})(?:(-[a-z]+)|\/releases|\/activity)?(?=\/|$)/;

/** The actor that an id minted by any Bellows is, or lies under. Any other id is returned as it is. */
export const actorIdIn = (uri: string): string => ACTOR_ID.exec(uri)?.[0] ?? uri;

/** The item that an id minted by any Bellows is, or is a collection of. */
export const itemIdIn = (uri = ''): string | undefined =>
  ACTOR_ID.test(uri) ? /^.*\/items\/[\da-f]{32}(?=\/|$)/.exec(uri)?.[0] : undefined;

/** For a tracker that came with a repository, whose id is the repository's with a suffix: that repository. */
export function principalOf(uri: string): string | undefined {
  const [, principal, suffix] = ACTOR_ID.exec(uri) ?? [];
  return suffix && principal;
}

/** The resources whose Grants count for an actor, or for an id under it. */
export const grantorsOf = (uri: string): string[] =>
  [actorIdIn(uri), principalOf(uri)].filter((each) => each !== undefined);

import { randomUUIDv7 } from 'node:crypto';
import type { Tenant } from '#accounts';

export type IdKind = 'actors' | 'activities' | 'objects' | 'branches';

/** Ordered by time, which keeps index writes together, and unique in the last segment, which Forgejo needs. */
const newSlug = (): string => randomUUIDv7().replaceAll('-', '');

export function mintId(tenant: Tenant, kind: IdKind): string {
  return localId(tenant, kind, newSlug());
}

export function localId(tenant: Tenant, kind: IdKind, slug: string): string {
  return `${tenant.origin}/${kind}/${slug}`;
}

export const slugOf = (uri: string): string => uri.slice(uri.lastIndexOf('/') + 1);

export const followersOf = (actor: { readonly uri: string }): string => `${actor.uri}/followers`;

/** An item's id begins with its manager's, so whoever has the one can tell whom to ask, and which Grant to cite. */
export const mintItemId = (manager: { readonly uri: string }): string => `${manager.uri}/items/${newSlug()}`;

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

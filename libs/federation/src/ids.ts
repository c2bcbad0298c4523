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

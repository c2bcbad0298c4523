import { randomUUIDv7 } from 'node:crypto';
import type { Tenant } from '#accounts';

export type IdKind = 'actors' | 'activities' | 'objects' | 'branches';

/** Ordered by time, which keeps index writes together, and unique in the last segment, which Forgejo needs. */
export function mintId(tenant: Tenant, kind: IdKind): string {
  return localId(tenant, kind, randomUUIDv7().replaceAll('-', ''));
}

export function localId(tenant: Tenant, kind: IdKind, slug: string): string {
  return `${tenant.origin}/${kind}/${slug}`;
}

export const slugOf = (uri: string): string => uri.slice(uri.lastIndexOf('/') + 1);

export const followersOf = (actor: { readonly uri: string }): string => `${actor.uri}/followers`;

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type JsonObject, RESOURCE_TYPES, textOf } from '#activitystreams';
import { ActorProperties, type LocalActor, localId, slugOf } from '#federation';
import { MANAGED_COLLECTIONS } from '../items/item-collections.js';
import { endsOf } from '../links/tie-kinds.js';
import { settingsOf } from './resource-settings.js';

@Injectable()
export class ForgefedActorProperties extends ActorProperties {
  of(tenant: Tenant, actor: LocalActor): JsonObject {
    const { uri, type } = actor;
    if (type === 'Person') return { grants: `${uri}/grants`, invitations: `${uri}/invitations` };
    if (!RESOURCE_TYPES.has(type)) return {};
    const cloneUri = type === 'Repository' ? cloneUriOf(tenant, actor) : undefined;
    const collections = (MANAGED_COLLECTIONS[type] ?? []).map((name) => [name, `${uri}/${name}`] as const);
    return {
      ...settingsOf(actor, type),
      ...actor.relations,
      ...this.inOutline(actor),
      ...Object.fromEntries(collections),
      likes: `${uri}/likes`,
      cloneUri,
      pushUri: actor.relations.mirrors ? undefined : cloneUri,
    };
  }

  /** The other side of a link must be able to tell which collection an Add names. */
  inOutline({ uri, type }: LocalActor): JsonObject {
    return Object.fromEntries(endsOf(type).map(({ collection }) => [collection, `${uri}/${collection}`]));
  }
}

/** The last segment only names the folder that git clones into, so a rename breaks no remote. */
function cloneUriOf(tenant: Tenant, { uri, profile }: LocalActor): string {
  const words = textOf(profile.name)
    ?.normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .match(/\w+(?:[.-]\w+)*/g);
  return `${tenant.origin}/git/${slugOf(uri)}/${words?.join('-').slice(0, 100) ?? 'repository'}.git`;
}

/** People paste a clone address where an id is asked for. */
export function repositoryIdIn(tenant: Tenant, uri: string): string {
  const slug = tenant.owns(uri) ? /^\/git\/(\w+)\//.exec(uri.slice(tenant.origin.length))?.[1] : undefined;
  return slug === undefined ? uri : localId(tenant, 'actors', slug);
}

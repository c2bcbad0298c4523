import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type JsonObject, RESOURCE_TYPES, textOf } from '#activitystreams';
import { ActorProperties, type LocalActor, slugOf } from '#federation';
import { endsOf } from '../links/tie-kinds.js';
import { settingsOf } from './resource-settings.js';

@Injectable()
export class ForgefedActorProperties extends ActorProperties {
  of(tenant: Tenant, actor: LocalActor): JsonObject {
    const { uri, type } = actor;
    if (type === 'Person') return { grants: `${uri}/grants`, invitations: `${uri}/invitations` };
    if (!RESOURCE_TYPES.has(type)) return {};
    const cloneUri = type === 'Repository' ? cloneUriOf(tenant, actor) : undefined;
    return { ...settingsOf(actor, type), ...this.inOutline(actor), likes: `${uri}/likes`, cloneUri, pushUri: cloneUri };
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

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type JsonObject, textOf } from '#activitystreams';
import { ActorProperties, type LocalActor, slugOf } from '#federation';

@Injectable()
export class ForgefedActorProperties extends ActorProperties {
  of(tenant: Tenant, actor: LocalActor): Promise<JsonObject> {
    if (actor.type !== 'Repository') return Promise.resolve({});
    const cloneUri = cloneUriOf(tenant, actor);
    return Promise.resolve({ cloneUri, pushUri: cloneUri, likes: `${actor.uri}/likes` });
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

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type JsonObject, RESOURCE_TYPES, textOf } from '#activitystreams';
import { ActorProperties, type LocalActor, slugOf } from '#federation';
import { Database, Session } from '#store';
import { MANAGED_COLLECTIONS, RELEASE_LIST } from '../items/item-collections.js';
import { endsOf } from '../links/tie-kinds.js';
import { isAttached, isDarcs } from '../repositories/repositories.js';
import { SshListener } from '../ssh/ssh-listener.js';
import { settingsOf } from './resource-settings.js';

@Injectable()
export class ForgefedActorProperties extends ActorProperties {
  constructor(
    private readonly database: Database,
    private readonly ssh: SshListener,
  ) {
    super();
  }

  async of(tenant: Tenant, actor: LocalActor, session: Session = this.database): Promise<JsonObject> {
    const { uri, type, relations } = actor;
    if (type === 'Person') return { grants: `${uri}/grants`, invitations: `${uri}/invitations`, ...relations };
    if (!RESOURCE_TYPES.has(type)) return {};
    const collections = (MANAGED_COLLECTIONS[type] ?? []).map(
      (name) => [name === RELEASE_LIST ? 'releases' : name, `${uri}/${name}`] as const,
    );
    const isHosted = type === 'Repository' && !isAttached(actor);
    return {
      ...settingsOf(actor, type),
      ...relations,
      ...this.inOutline(actor),
      ...Object.fromEntries(collections),
      likes: `${uri}/likes`,
      ...(isHosted && addressesOf(tenant, actor, await this.ssh.urlFor(session, tenant))),
    };
  }

  /** The other side of a link must be able to tell which collection an Add names. */
  inOutline({ uri, type }: LocalActor): JsonObject {
    return Object.fromEntries(endsOf(type).map(({ collection }) => [collection, `${uri}/${collection}`]));
  }
}

/** The last segment only names the folder that is cloned into, so a rename breaks no remote. */
function addressesOf(tenant: Tenant, repository: LocalActor, ssh: URL | undefined): JsonObject {
  const path = `/${slugOf(repository.uri)}/${asciiNameOf(repository).slice(0, 100) || 'repository'}`;
  if (isDarcs(repository)) {
    // Darcs takes no port in an address. Its users set SSH_PORT.
    const pushUri = ssh ? [`ssh://git@${ssh.hostname}${path}`] : [];
    return { cloneUri: [`${tenant.origin}/darcs${path}`, ...pushUri], pushUri, sshPort: ssh && Number(ssh.port || 22) };
  }
  const cloneUri = [`${tenant.origin}/git${path}.git`, ...(ssh ? [new URL(`${path}.git`, ssh).href] : [])];
  return { versionControlSystem: 'git', cloneUri, pushUri: repository.relations.mirrors ? undefined : cloneUri };
}

/** Empty if the name has no Latin letters or digits. */
export function asciiNameOf({ profile }: LocalActor): string {
  const words = textOf(profile.name)
    ?.normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .match(/\w+(?:[.-]\w+)*/g);
  return words?.join('-') ?? '';
}

/** People paste a clone address where an id is asked for. That of any Bellows says which repository it is. */
export const repositoryIdIn = (uri: string): string =>
  uri.replace(/^(https?:\/\/[^/]+)\/git\/([\da-f]{32})\/[^/]+\/?$/, '$1/actors/$2');

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type JsonObject, RESOURCE_TYPES } from '#activitystreams';
import { ActorProperties, FEED, isOpen, type LocalActor, LocalActors, slugOf } from '#federation';
import { CONFIDENTIAL_TICKETS, endsOf } from '#forgefed/access';
import { Database, type Session } from '#store';
import { feedIdsOf } from '../actors/feed-actors.js';
import { feedProperties } from '../actors/feed-properties.js';
import { asciiNameOf } from '../actors/profile.js';
import { isAttached, isDarcs } from '../repositories/repositories.js';
import { settingsOf } from '../settings/resource-settings.js';
import { SshListener } from '../ssh/ssh-listener.js';
import { MANAGED_COLLECTIONS, RELEASE_LIST } from './managed-collections.js';

@Injectable()
export class ForgefedActorProperties extends ActorProperties {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly ssh: SshListener,
  ) {
    super();
  }

  async of(tenant: Tenant, actor: LocalActor, session: Session = this.database): Promise<JsonObject> {
    const { uri, type, relations } = actor;
    if (type === FEED) return feedProperties(actor, await this.actors.byUri(tenant, relations.feedOf, session));
    const feeds = isOpen(actor) && tenant.isFederated ? feedIdsOf(actor) : [];
    const streams = feeds.length > 0 ? feeds : undefined;
    if (type === 'Person') return { grants: `${uri}/grants`, invitations: `${uri}/invitations`, streams, ...relations };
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
      [CONFIDENTIAL_TICKETS]: type === 'TicketTracker' ? `${uri}/${CONFIDENTIAL_TICKETS}` : undefined,
      likes: `${uri}/likes`,
      streams,
      ...(isHosted && {
        readme: `${uri}/readme`,
        commits: `${uri}/commits`,
        branches: isDarcs(actor) ? undefined : `${uri}/branches`,
      }),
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

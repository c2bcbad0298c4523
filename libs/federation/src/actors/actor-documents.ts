import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type JsonObject, withContext } from '#activitystreams';
import { Database, type Session } from '#store';
import { followersOf } from '../ids.js';
import { keyIdsOf, KeyRing } from '../keys/key-ring.js';
import type { LocalActor } from './local-actors.js';

/** The properties that depend on an actor's type, which only the rules above this library know. */
export abstract class ActorProperties {
  abstract of(tenant: Tenant, actor: LocalActor, session?: Session): Promise<JsonObject>;
  abstract inOutline(actor: LocalActor): JsonObject;
}

@Injectable()
export class ActorDocuments {
  constructor(
    private readonly database: Database,
    private readonly keyRing: KeyRing,
    private readonly properties: ActorProperties,
  ) {}

  async describe(tenant: Tenant, actor: LocalActor, session: Session = this.database): Promise<JsonObject> {
    return this.around(tenant, actor, session, {
      preferredUsername: actor.handle ?? undefined,
      ...actor.profile,
      published: actor.published.toISOString(),
      ...(await this.properties.of(tenant, actor, session)),
    });
  }

  /** What a server needs to exchange messages with an actor, and nothing that its owner wrote. */
  outline(tenant: Tenant, actor: LocalActor, session: Session = this.database): Promise<JsonObject> {
    return this.around(tenant, actor, session, { visibility: actor.visibility, ...this.properties.inOutline(actor) });
  }

  private async around(
    tenant: Tenant,
    actor: LocalActor,
    session: Session,
    properties: JsonObject,
  ): Promise<JsonObject> {
    const { uri } = actor;
    const [current, ...retired] = await this.keyRing.published(actor, session);
    const multikey = (id: string, publicKeyMultibase: string): JsonObject => ({
      id,
      type: 'Multikey',
      controller: uri,
      publicKeyMultibase,
    });
    return withContext({
      id: uri,
      type: actor.type,
      ...properties,
      inbox: `${uri}/inbox`,
      outbox: `${uri}/outbox`,
      followers: followersOf(actor),
      following: `${uri}/following`,
      endpoints: {
        sharedInbox: `${tenant.origin}/inbox`,
        proxyUrl: actor.type === 'Person' ? `${tenant.origin}/proxy` : undefined,
      },
      // Lemmy takes a single publicKey, so every other key is an assertion method.
      publicKey: { id: keyIdsOf(uri, current).rsa, owner: uri, publicKeyPem: current.rsaPem },
      assertionMethod: [
        ...[current, ...retired].map((keys) => multikey(keyIdsOf(uri, keys).ed25519, keys.ed25519Multikey)),
        ...retired.map((keys) => multikey(keyIdsOf(uri, keys).rsa, keys.rsaMultikey)),
      ],
    });
  }
}

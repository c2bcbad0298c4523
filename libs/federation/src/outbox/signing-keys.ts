import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { omit } from '#activitystreams';
import { recordKeyAge, Settings } from '#platform';
import { Database, sql, type Transaction } from '#store';
import { ActorDocuments } from '../actors/actor-documents.js';
import { type LocalActor, LocalActors } from '../actors/local-actors.js';
import { followersOf } from '../ids.js';
import { KeyRing, type KeySet, type Signers } from '../keys/key-ring.js';
import { Deliveries } from '../messages/deliveries.js';
import { OutboxTasks } from '../messages/outbox-tasks.js';
import { Outbox } from './outbox.js';

export interface Rotation {
  /** Stops publishing every earlier key at once, for one that has leaked. */
  readonly withdraw?: boolean;
  /** Does nothing if these are no longer the current keys. */
  readonly replacing?: KeySet;
}

/** Hands out keys for signing. Age is checked here and nowhere else, so an idle actor costs nothing. */
@Injectable()
export class SigningKeys {
  /** A fan-out asks from many lanes at once, and they share one rotation. */
  private readonly rotating = new Map<number, Promise<KeySet>>();

  constructor(
    private readonly database: Database,
    private readonly keyRing: KeyRing,
    private readonly actors: LocalActors,
    private readonly documents: ActorDocuments,
    private readonly outbox: Outbox,
    private readonly settings: Settings,
    private readonly tasks: OutboxTasks,
    private readonly deliveries: Deliveries,
  ) {}

  async current(tenant: Tenant, actor: LocalActor): Promise<Signers> {
    const [keys] = await this.keyRing.published(actor);
    if (Date.now() - keys.createdAt.getTime() < this.settings.env.BELLOWS_KEY_ROTATION) {
      recordKeyAge(keys.createdAt);
      return this.keyRing.signers(actor, keys);
    }
    const rotation =
      this.rotating.get(keys.id) ??
      this.rotate(tenant, actor, { replacing: keys }).finally(() => this.rotating.delete(keys.id));
    this.rotating.set(keys.id, rotation);
    return this.keyRing.signers(actor, await rotation);
  }

  /** Undefined once the keys are no longer published. */
  async retired(actor: LocalActor, keyId: number): Promise<Signers | undefined> {
    const keys = (await this.keyRing.published(actor)).find(({ id }) => id === keyId);
    return keys && this.keyRing.signers(actor, keys);
  }

  /** Resolves to the new keys once they are published. */
  async rotate(tenant: Tenant, actor: LocalActor, { withdraw = false, replacing }: Rotation): Promise<KeySet> {
    const fresh = await this.keyRing.generate(actor);
    return this.database.transaction(async (transaction) => {
      const locked = (await this.actors.lock(transaction, actor.id)) ?? actor;
      const [old] = await this.keyRing.published(actor, transaction);
      if (replacing && replacing.id !== old.id) return old;
      if (withdraw) await this.withdrawAll(transaction, actor);
      else await this.keyRing.retire(transaction, old, this.settings.env.BELLOWS_KEY_OVERLAP);
      await this.keyRing.install(transaction, actor, fresh);
      await this.tellFollowers(transaction, tenant, locked, old);
      return (await this.keyRing.published(actor, transaction))[0];
    });
  }

  /** Earlier Updates that are still on their way list the withdrawn keys, so they are dropped too. */
  private async withdrawAll(transaction: Transaction, actor: LocalActor): Promise<void> {
    await this.keyRing.destroy(transaction, actor);
    await this.tasks.removeKeyUpdates(transaction, actor);
    // Last, so that it sees the deliveries of a fan-out that the line above waited for.
    await this.deliveries.skipKeyUpdates(transaction, actor);
  }

  /** Signed with the key that they know: otherwise Mastodon takes the actor for a new one, and follows it again. */
  private async tellFollowers(transaction: Transaction, tenant: Tenant, actor: LocalActor, old: KeySet): Promise<void> {
    const remoteFollower = sql`SELECT FROM followers WHERE actor_id = ${actor.id} AND follower_origin <> ${tenant.origin} LIMIT 1`;
    if (!(await transaction.row(remoteFollower))) return;
    const object = omit(await this.documents.describe(tenant, actor, transaction), '@context');
    const document = { type: 'Update', to: [followersOf(actor)], object };
    await this.outbox.publish(transaction, tenant, { from: actor, document, isPublic: true, keyId: old.id });
  }
}

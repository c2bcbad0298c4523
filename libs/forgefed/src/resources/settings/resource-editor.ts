import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type JsonObject, omit } from '#activitystreams';
import {
  Acquaintances,
  ActorDocuments,
  type ActorState,
  followersOf,
  type LocalActor,
  LocalActors,
  type Outgoing,
} from '#federation';
import { sql, type Transaction } from '#store';
import { Ties } from '../../access/ties/ties.js';
import { FeedOwners } from '../../discovery/feeds/feed-owners.js';
import { Companions, type TrackerChoices } from '../actors/own-trackers.js';
import { forkedFrom } from '../forks/forks.inbox.js';

/** Saves a resource's new settings, brings what hangs on it in line, and tells those who must know. */
@Injectable()
export class ResourceEditor {
  constructor(
    private readonly actors: LocalActors,
    private readonly documents: ActorDocuments,
    private readonly acquaintances: Acquaintances,
    private readonly ties: Ties,
    private readonly companions: Companions,
    private readonly feedOwners: FeedOwners,
  ) {}

  async save(
    transaction: Transaction,
    tenant: Tenant,
    resource: LocalActor,
    changes: Partial<ActorState>,
    trackers: TrackerChoices = {},
  ): Promise<{ edited: LocalActor; send: Outgoing[] }> {
    const edited = await this.companions.choose(
      transaction,
      tenant,
      await this.actors.update(transaction, resource, changes),
      trackers,
    );
    const send = [await this.announce(transaction, tenant, resource, edited)];
    for (const [before, after] of await this.companions.follow(transaction, tenant, edited))
      if (before.visibility !== after.visibility) send.push(await this.announce(transaction, tenant, before, after));
    return { edited, send: [...send, ...(await this.feedOwners.changed(transaction, tenant, edited))] };
  }

  /** When it turns private, followers and linked actors learn that and no more, so that they stop listing it. */
  private async announce(
    transaction: Transaction,
    tenant: Tenant,
    recipient: LocalActor,
    edited: LocalActor,
  ): Promise<Outgoing> {
    const update = (object: JsonObject, bcc?: string[]): Outgoing['document'] => ({
      type: 'Update',
      to: [followersOf(edited)],
      bcc,
      object: omit(object, '@context'),
    });
    const flips = (edited.visibility === 'private') !== (recipient.visibility === 'private');
    const linked = flips
      ? [
          ...(await this.ties.where(transaction, edited, sql`state = 'active'`)).map(({ otherUri }) => otherUri),
          ...forkedFrom(recipient),
          ...forkedFrom(edited),
        ]
      : undefined;
    if (!flips || edited.visibility !== 'private') {
      return {
        from: edited,
        document: update(await this.documents.describe(tenant, edited, transaction), linked),
        isPublic: true,
      };
    }
    await this.acquaintances.addFollowers(transaction, edited);
    return {
      from: edited,
      document: update(await this.documents.outline(tenant, edited, transaction), linked),
      isPublic: true,
      isHarmless: true,
    };
  }
}

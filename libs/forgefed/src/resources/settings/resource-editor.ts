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
import { Ties } from '#forgefed/access';
import { type CommandContext, DomainEvents } from '#forgefed/engine';
import { sql, type Transaction } from '#store';
import { Feeds } from '../actors/feed-actors.js';
import { OwnTrackers, type TrackerChoices } from '../actors/own-trackers.js';
import { forkedFrom } from '../repositories/repositories.js';

/** Saves a resource's new settings, brings what hangs on it in line, and tells those who must know. */
@Injectable()
export class ResourceEditor {
  constructor(
    private readonly actors: LocalActors,
    private readonly documents: ActorDocuments,
    private readonly acquaintances: Acquaintances,
    private readonly ties: Ties,
    private readonly ownTrackers: OwnTrackers,
    private readonly feeds: Feeds,
    private readonly events: DomainEvents,
  ) {}

  async save(
    command: CommandContext,
    changes: Partial<ActorState>,
    trackers: TrackerChoices = {},
  ): Promise<{ edited: LocalActor; send: Outgoing[] }> {
    const { transaction, tenant, resource } = command;
    const edited = await this.ownTrackers.choose(
      transaction,
      tenant,
      await this.actors.update(transaction, resource, changes),
      trackers,
    );
    const send = [await this.announce(transaction, tenant, resource, edited)];
    for (const [before, after] of await this.ownTrackers.follow(transaction, tenant, edited))
      if (before.visibility !== after.visibility) send.push(await this.announce(transaction, tenant, before, after));
    await this.events.record(command, 'actor.edited', {});
    return { edited, send: [...send, ...(await this.feeds.follow(transaction, tenant, edited))] };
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

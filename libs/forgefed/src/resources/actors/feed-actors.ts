import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { omit } from '#activitystreams';
import {
  ActorDocuments,
  FEED,
  Followers,
  isOpen,
  isPseudonym,
  type LocalActor,
  LocalActors,
  type Outgoing,
  type Relations,
  slugOf,
} from '#federation';
import type { Transaction } from '#store';
import { audienceOfFeed } from './feed-properties.js';
import { asciiNameOf } from './profile.js';

type Kind = 'releases' | 'activity';

const KINDS: Readonly<Record<string, readonly Kind[]>> = {
  Repository: ['releases', 'activity'],
  Project: ['activity'],
  Team: ['activity'],
  Person: ['activity'],
};

export const feedIdsOf = (actor: LocalActor): string[] =>
  isPseudonym(actor) ? [] : (KINDS[actor.type] ?? []).map((kind) => `${actor.uri}/${kind}`);
export const topicFeedId = ({ origin }: Tenant, topic: string): string => `${origin}/topics/${topic}`;
export const topicsOf = ({ profile }: LocalActor): readonly string[] => profile.topics ?? [];

/** Feed actors. Each is a row and no more until it is read or followed, when it gets its keys like any actor. */
@Injectable()
export class Feeds {
  constructor(
    private readonly actors: LocalActors,
    private readonly documents: ActorDocuments,
    private readonly followers: Followers,
  ) {}

  /** Makes those that an actor lacks. A private one gets none yet, since a handle would give its name away. */
  async provide(transaction: Transaction, tenant: Tenant, owner: LocalActor): Promise<void> {
    if (!isOpen(owner)) return;
    for (const uri of feedIdsOf(owner))
      await this.make(transaction, tenant, uri, owner.handle ?? asciiNameOf(owner), slugOf(uri), { feedOf: owner.uri });
  }

  async ofTopic(transaction: Transaction, tenant: Tenant, topic: string): Promise<LocalActor | undefined> {
    await this.make(transaction, tenant, topicFeedId(tenant, topic), topic, 'topic', { topic });
    return this.actors.byUri(tenant, topicFeedId(tenant, topic), transaction);
  }

  /** In the transaction that changes their owner, so that they close with it. Returns what they must tell their followers. */
  async follow(transaction: Transaction, tenant: Tenant, owner: LocalActor): Promise<Outgoing[]> {
    await this.provide(transaction, tenant, owner);
    const send: Outgoing[] = [];
    for (const uri of feedIdsOf(owner)) {
      const found = await this.actors.byUri(tenant, uri, transaction);
      if (!found) continue;
      const feed = await this.actors.update(transaction, found, { visibility: isOpen(owner) ? 'public' : 'private' });
      if (owner.deletedAt) await this.actors.markDeleted(transaction, feed);
      // Describing a feed would make its keys, which one that nobody follows does not need.
      if (!(await this.followers.any(transaction, feed))) continue;
      if (owner.deletedAt) {
        send.push({ from: feed, document: { type: 'Delete', ...audienceOfFeed(feed), object: uri }, isHarmless: true });
      } else if (isOpen(owner)) {
        const object = omit(await this.documents.describe(tenant, feed, transaction), '@context');
        send.push({ from: feed, document: { type: 'Update', ...audienceOfFeed(feed), object } });
      }
    }
    return send;
  }

  /** A handle is chosen once, since Mastodon takes a new one for a new account. */
  private async make(
    transaction: Transaction,
    tenant: Tenant,
    uri: string,
    name: string,
    ending: string,
    relations: Relations,
  ): Promise<void> {
    const words = name.toLowerCase().match(/[a-z\d_]+/g) ?? ['repository'];
    const base = words.join('-').slice(0, 40).replace(/-$/, '');
    for (
      let handle = `${base}-${ending}`;
      !(await this.actors.byUri(tenant, uri, transaction));
      handle = `${base}-${randomBytes(3).toString('hex')}-${ending}`
    )
      await this.actors.createIfFree(transaction, tenant, { uri, type: FEED, handle, relations });
  }
}

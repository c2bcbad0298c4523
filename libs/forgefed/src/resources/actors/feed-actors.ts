import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type JsonObject, many, textOf } from '#activitystreams';
import { isPseudonym, type LocalActor, LocalActors, slugOf } from '#federation';
import { sql, type Transaction } from '#store';
import type { Scene } from '../../discovery/feeds/feed-entries.js';
import { isOpen, isOpenRow } from '../../engine/events/event-store.js';
import { asciiNameOf } from './profile.js';

/** The type that a feed has here. It is served as an Application, which Mastodon takes. */
export const FEED = 'Feed';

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
export const topicsOf = ({ profile }: LocalActor): string[] =>
  many(profile.topics).flatMap((topic) => textOf(topic) ?? []);

/** Feed actors. Each is a row and no more until it is read or followed, when it gets its keys like any actor. */
@Injectable()
export class Feeds {
  constructor(private readonly actors: LocalActors) {}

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

  /** In the transaction that changes their owner, so that they close with it. Returns them as they then are. */
  async follow(transaction: Transaction, tenant: Tenant, owner: LocalActor): Promise<LocalActor[]> {
    await this.provide(transaction, tenant, owner);
    const feeds: LocalActor[] = [];
    for (const uri of feedIdsOf(owner)) {
      const feed = await this.actors.byUri(tenant, uri, transaction);
      if (feed)
        feeds.push(await this.actors.update(transaction, feed, { visibility: isOpen(owner) ? 'public' : 'private' }));
    }
    return feeds;
  }

  /** The open feeds that show what happens in a resource: its own, those of the projects and teams above it, and a person's. */
  audienceOf({ transaction, tenant, home }: Scene, person: string | undefined): Promise<LocalActor[]> {
    const owners = sql`
      WITH RECURSIVE above(id, uri) AS (
        SELECT id, uri FROM actors WHERE id = ${home.id}
        UNION SELECT a.id, a.uri FROM above JOIN ties ON actor_id = above.id JOIN actors a ON a.uri = other_uri
        WHERE kind IN ('component', 'subproject', 'team') AND side = 'source' AND state = 'active'
          AND a.tenant_id = ${tenant.id} AND ${isOpenRow(sql`a`)}
      )
      SELECT uri FROM above UNION SELECT ${person}::text`;
    return this.actors.where(
      transaction,
      sql`tenant_id = ${tenant.id} AND visibility = 'public' AND uri = ANY(ARRAY(SELECT uri || '/activity' FROM (${owners}) AS owner))`,
    );
  }

  /** A handle is chosen once, since Mastodon takes a new one for a new account. */
  private async make(
    transaction: Transaction,
    tenant: Tenant,
    uri: string,
    name: string,
    ending: string,
    relations: JsonObject,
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

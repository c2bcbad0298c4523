import { Injectable } from '@nestjs/common';
import { type Audience, idOf, type JsonObject, objectOf, originOf } from '#activitystreams';
import { followersOf, grantorsOf, type LocalActor } from '#federation';
import { sql, Transaction } from '#store';
import { covers, type Role } from '../access/roles.js';
import { type Item, Items } from '../items/items.js';

/** The role that someone needs for what would otherwise take `usual`. A confidential ticket is for its author and the maintainers. */
export function roleOn(topic: Item | undefined, actor: string | undefined, usual: Role): Role {
  return topic?.isConfidential && topic.properties.attributedTo !== actor && !covers(usual, 'maintain')
    ? 'maintain'
    : usual;
}

export const asksConfidence = ({ object }: JsonObject): boolean => objectOf(object)?.isConfidential === true;

export const isShownWidely = ({ isPublic, open, blind }: Audience): boolean =>
  isPublic || [...open, ...blind].some((uri) => uri.endsWith('/followers'));

export const NOT_FOR_ALL = 'That ticket is confidential, so nothing about it can address Public or followers.';

export const CONFIDENTIAL_TICKETS = 'confidentialTickets';

/** Those who hear of a confidential ticket. */
@Injectable()
export class Confidants {
  constructor(private readonly items: Items) {}

  /** Before each piece of news, so that whoever is a maintainer now hears of it, and whoever no longer is does not. */
  async revise(transaction: Transaction, tracker: LocalActor, { topicUri }: Item): Promise<void> {
    const collection = followersOf({ uri: topicUri });
    const author = idOf((await this.items.get(topicUri, transaction)).properties.attributedTo);
    const maintainers = await transaction.column<string>(sql`
      SELECT DISTINCT other_uri FROM ties JOIN actors a ON a.id = actor_id
      WHERE a.uri = ANY(${grantorsOf(tracker.uri)}) AND kind = 'collaborator' AND side = 'source' AND state = 'active'
        AND role IN ('maintain', 'admin')`);
    await transaction.run(sql`
      WITH dropped AS (DELETE FROM topic_followers WHERE collection = ${collection} AND follower_uri <> ALL(${[author, ...maintainers]}))
      INSERT INTO topic_followers (actor_id, collection, follower_uri, follower_origin)
      SELECT ${tracker.id}, ${collection}, * FROM unnest(${maintainers}::text[], ${maintainers.map(originOf)}::text[]) ON CONFLICT DO NOTHING`);
  }
}

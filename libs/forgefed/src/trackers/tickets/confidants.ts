import { Injectable } from '@nestjs/common';
import { type Activity, idOf, idsOf, objectOf, originOf } from '#activitystreams';
import { type FetchContext, followersOf, grantorsOf, itemIdIn, type LocalActor } from '#federation';
import { Problem } from '#platform';
import { sql, type Transaction } from '#store';
import { isShownWidely, NOT_FOR_ALL } from '../../access/confidentiality.js';
import { Lookup } from '../../access/lookup/lookup.js';
import { type Item, Items } from '../items/items.js';

/** Those who hear of a confidential ticket. */
@Injectable()
export class Confidants {
  constructor(
    private readonly items: Items,
    private readonly lookup: Lookup,
  ) {}

  /** Throws if a client's activity would show a confidential ticket, on any server, to the world or to followers. */
  async requireDiscretion(fetchContext: FetchContext, { document, audience }: Activity): Promise<void> {
    if (!isShownWidely(audience)) return;
    const object = objectOf(document.object);
    const named = [
      document.object,
      document.target,
      document.context,
      object?.context,
      object?.inReplyTo,
      object?.object,
    ].flatMap((each) => itemIdIn(idOf(each)) ?? []);
    for (const uri of new Set(named)) {
      const found = await this.lookup.find(fetchContext, uri);
      if (found.ok && found.document.isConfidential) throw new Problem(403, 'not-public', NOT_FOR_ALL);
    }
  }

  /** Its author, and the maintainers. */
  async of(transaction: Transaction, tracker: LocalActor, { topicUri }: Item): Promise<string[]> {
    const maintainers = await transaction.column<string>(sql`
      SELECT other_uri FROM ties JOIN actors a ON a.id = actor_id
      WHERE a.uri = ANY(${grantorsOf(tracker.uri)}) AND kind = 'collaborator' AND side = 'source' AND state = 'active'
        AND role IN ('maintain', 'admin')`);
    return [
      ...new Set([...idsOf((await this.items.get(topicUri, transaction)).properties.attributedTo), ...maintainers]),
    ];
  }

  /** Before each piece of news, so that whoever is a maintainer now hears of it, and whoever no longer is does not. */
  async revise(transaction: Transaction, tracker: LocalActor, item: Item): Promise<void> {
    const [collection, confidants] = [followersOf({ uri: item.topicUri }), await this.of(transaction, tracker, item)];
    await transaction.run(sql`
      WITH dropped AS (DELETE FROM topic_followers WHERE collection = ${collection} AND follower_uri <> ALL(${confidants}))
      INSERT INTO topic_followers (actor_id, collection, follower_uri, follower_origin)
      SELECT ${tracker.id}, ${collection}, * FROM unnest(${confidants}::text[], ${confidants.map(originOf)}::text[]) ON CONFLICT DO NOTHING`);
  }
}

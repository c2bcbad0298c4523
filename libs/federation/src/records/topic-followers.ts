import { Injectable } from '@nestjs/common';
import { Tenant } from '#accounts';
import { originOf } from '#activitystreams';
import { Database, sql, Transaction } from '#store';
import type { LocalActor } from '../actors/local-actors.js';
import { followersOf } from '../ids.js';
import { type Listing, uriListing } from './paging.js';

/** Who follows single objects of local actors, such as tickets. */
@Injectable()
export class TopicFollowers {
  constructor(private readonly database: Database) {}

  async add(
    transaction: Transaction,
    manager: LocalActor,
    topic: string,
    follower: string,
    capability?: string,
  ): Promise<void> {
    await transaction.run(sql`
      INSERT INTO topic_followers (actor_id, collection, follower_uri, follower_origin, capability)
      VALUES (${manager.id}, ${followersOf({ uri: topic })}, ${follower}, ${originOf(follower)}, ${capability})
      ON CONFLICT (collection, follower_uri) DO UPDATE SET capability = coalesce(excluded.capability, topic_followers.capability)`);
  }

  async remove(transaction: Transaction, topic: string, follower: string): Promise<void> {
    await transaction.run(
      sql`DELETE FROM topic_followers WHERE collection = ${followersOf({ uri: topic })} AND follower_uri = ${follower}`,
    );
  }

  async removeFromAllOf(manager: LocalActor, follower: string): Promise<void> {
    await this.database.run(
      sql`DELETE FROM topic_followers WHERE follower_uri = ${follower} AND actor_id = ${manager.id}`,
    );
  }

  async removeEverywhere(transaction: Transaction, tenant: Tenant, follower: string): Promise<void> {
    await transaction.run(sql`
      DELETE FROM topic_followers f USING actors a WHERE f.follower_uri = ${follower} AND a.id = f.actor_id AND a.tenant_id = ${tenant.id}`);
  }

  of(topic: string): Listing<string> {
    return uriListing(
      this.database,
      sql`SELECT id AS position, follower_uri AS uri FROM topic_followers WHERE collection = ${followersOf({ uri: topic })}`,
    );
  }

  async replace(
    transaction: Transaction,
    manager: LocalActor,
    topic: string,
    followers: readonly string[],
  ): Promise<void> {
    const collection = followersOf({ uri: topic });
    await transaction.run(sql`
      WITH dropped AS (DELETE FROM topic_followers WHERE collection = ${collection} AND follower_uri <> ALL(${followers}))
      INSERT INTO topic_followers (actor_id, collection, follower_uri, follower_origin)
      SELECT ${manager.id}, ${collection}, * FROM unnest(${followers}::text[], ${followers.map(originOf)}::text[]) ON CONFLICT DO NOTHING`);
  }
}

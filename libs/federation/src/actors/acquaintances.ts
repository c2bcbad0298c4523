import { Injectable } from '@nestjs/common';
import { grantorsOf, originOf } from '#activitystreams';
import { Database, type Session, sql } from '#store';
import type { LocalActor } from './local-actors.js';

/** The servers that an actor deals with. They need its keys and its inbox even when it is private, or has just been deleted. */
@Injectable()
export class Acquaintances {
  constructor(private readonly database: Database) {}

  async add(session: Session, actor: LocalActor, uris: readonly string[]): Promise<void> {
    const origins = [...new Set(uris.flatMap((uri) => originOf(uri) ?? []))];
    await session.run(
      sql`INSERT INTO acquaintances SELECT ${actor.id}, unnest(${origins}::text[]) ON CONFLICT DO NOTHING`,
    );
  }

  async addFollowers(session: Session, actor: LocalActor): Promise<void> {
    await session.run(sql`
      INSERT INTO acquaintances SELECT DISTINCT actor_id, follower_origin FROM followers WHERE actor_id = ${actor.id} ON CONFLICT DO NOTHING`);
  }

  async include(actor: LocalActor, origin: string | undefined): Promise<boolean> {
    const query = sql`
      SELECT FROM acquaintances JOIN actors a ON a.id = actor_id WHERE a.uri = ANY(${grantorsOf(actor.uri)}) AND origin = ${origin} LIMIT 1`;
    return (await this.database.row(query)) !== undefined;
  }
}

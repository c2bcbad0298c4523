import { Injectable } from '@nestjs/common';
import { idsOf } from '#activitystreams';
import type { LocalActor } from '#federation';
import { Database, sql, type Transaction } from '#store';

export interface RepositoryRecord {
  readonly uri: string;
  readonly tenantId: number;
  readonly storage: string;
  readonly isDarcs: boolean;
  /** Whether it has ever been on disk. */
  readonly isInitialised: boolean;
  /** Deleted, and waiting for its hook service to remove its files. */
  readonly isDiscarded: boolean;
}

@Injectable()
export class Repositories {
  constructor(private readonly database: Database) {}

  async insert(transaction: Transaction, actor: LocalActor, storage: string): Promise<void> {
    await transaction.run(sql`INSERT INTO repositories (actor_id, storage) VALUES (${actor.id}, ${storage})`);
  }

  find(id: number): Promise<RepositoryRecord | undefined> {
    return this.database.row(
      sql`SELECT uri, tenant_id, storage, is_initialised, is_discarded, relations @> '{"versionControlSystem": "darcs"}' AS is_darcs
      FROM repositories JOIN actors ON id = actor_id WHERE id = ${id}`,
    );
  }

  async discard(transaction: Transaction, actor: LocalActor): Promise<void> {
    await transaction.run(sql`UPDATE repositories SET is_discarded = true WHERE actor_id = ${actor.id}`);
  }

  async *initialisedOn(storage: string): AsyncGenerator<number> {
    for (let ids = [0]; ids.length > 0; yield* ids) {
      ids = await this.database.column(sql`
        SELECT actor_id FROM repositories WHERE actor_id > ${ids.at(-1)} AND storage = ${storage} AND is_initialised AND NOT is_discarded
        ORDER BY actor_id LIMIT 1000`);
    }
  }

  discardedOn(storage: string): Promise<string[]> {
    return this.database.column(
      sql`SELECT actor_id::text FROM repositories WHERE storage = ${storage} AND is_discarded`,
    );
  }

  async forget(id: number): Promise<void> {
    await this.database.run(sql`DELETE FROM repositories WHERE actor_id = ${id}`);
  }

  async markInitialised(id: number): Promise<void> {
    await this.database.run(sql`UPDATE repositories SET is_initialised = true WHERE actor_id = ${id}`);
  }
}

export const isDarcs = ({ relations }: LocalActor): boolean => relations.versionControlSystem === 'darcs';

/** An attached repository lives on another forge. Bellows is its actor, and holds its tickets and releases. */
export const isAttached = ({ relations }: LocalActor): boolean => relations.forge !== undefined;

/** The repository that lists this one among its forks, and so must hear when it is deleted or turns private. */
export const forkedFrom = ({ relations, visibility }: LocalActor): string[] =>
  visibility === 'private' ? [] : idsOf(relations.origin);

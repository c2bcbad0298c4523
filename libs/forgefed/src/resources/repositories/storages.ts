import { Injectable } from '@nestjs/common';
import { newSecret, type Settings } from '#platform';
import { Database, type Session, sql } from '#store';

/** A volume of repositories, and how to reach the one hook service that owns it. */
export interface Storage {
  readonly name: string;
  readonly url: string;
  /** What that service asks of the gateway. It never leaves the deployment. */
  readonly token: string;
}

@Injectable()
export class Storages {
  constructor(private readonly database: Database) {}

  /** A hook service announces itself, so that no other service needs a setting to find it. */
  register(name: string, url: string, hasDarcs: boolean): Promise<Storage> {
    return this.database.one(sql`
      INSERT INTO storages (name, url, token, has_darcs) VALUES (${name}, ${url}, ${newSecret()}, ${hasDarcs})
      ON CONFLICT (name) DO UPDATE SET url = excluded.url, has_darcs = excluded.has_darcs RETURNING name, url, token`);
  }

  names(): Promise<string[]> {
    return this.database.column(sql`SELECT name FROM storages ORDER BY name`);
  }

  async choose(session: Session, needsDarcs = false): Promise<string | undefined> {
    return (
      await session.column<string>(
        sql`SELECT name FROM storages WHERE has_darcs OR NOT ${needsDarcs} ORDER BY random() LIMIT 1`,
      )
    )[0];
  }

  holding(repositoryId: number): Promise<Storage | undefined> {
    return this.database.row(sql`
      SELECT name, url, token FROM storages JOIN repositories r ON r.storage = name WHERE r.actor_id = ${repositoryId}`);
  }
}

/** How the gateway tells a hook service whose push it is passing on. */
export const PUSHER_HEADER = 'bellows-pusher';
/** Whom a clone is for: a person, an SSH key, or else an address. */
export const CLIENT_HEADER = 'bellows-client';

/** How long a transfer may stand still while nobody needs its slot, as it does during a user's pre-push hook. */
export const silenceLimitOf = ({ env }: Settings): number => 10 * env.BELLOWS_GIT_IDLE_TIMEOUT;

export const repositoryQueueOf = (storage: string): string => `repository.${storage}`;

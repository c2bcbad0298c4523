import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { printable } from '#platform';
import { Database, deleteBatch, type Session, sql } from '#store';
import type { FetchFailure } from './document-fetcher.js';

export interface LastFetch {
  readonly now: Date;
  readonly startedAt: Date | null;
  readonly failure: string | null;
  readonly isFinal: boolean | null;
}

/** When each key document was last fetched, and how that went. */
@Injectable()
export class RemoteFetches {
  constructor(private readonly database: Database) {}

  last(tenant: Tenant, uri: string): Promise<LastFetch> {
    return this.database.one(sql`
      SELECT now(), started_at, failure, is_final
      FROM (SELECT) AS always LEFT JOIN remote_fetches ON tenant_id = ${tenant.id} AND uri = ${uri}`);
  }

  async record(tenant: Tenant, uri: string, startedAt: Date, failure: FetchFailure | undefined): Promise<void> {
    await this.database.run(sql`
      INSERT INTO remote_fetches (tenant_id, uri, started_at, failure, is_final)
      VALUES (${tenant.id}, ${uri}, ${startedAt}, ${failure && printable(failure.reason)}, ${failure?.isFinal ?? true})
      ON CONFLICT (tenant_id, uri) DO UPDATE SET started_at = excluded.started_at, failure = excluded.failure, is_final = excluded.is_final`);
  }

  prune(session: Session): Promise<boolean> {
    return deleteBatch(session, sql`remote_fetches`, sql`tenant_id, uri`, sql`started_at < now() - interval '1 day'`);
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { isPrivateActor, type Listing, type LocalActor, uriListing } from '#federation';
import { Database, type Session, sql, type Transaction } from '#store';

/** Collections of ids that live elsewhere: forks, dependants, the history of a ticket. Each entry names the actor that it comes from. */
@Injectable()
export class Lists {
  constructor(private readonly database: Database) {}

  async add(session: Session, owner: LocalActor, list: string, uri: string, source: string): Promise<void> {
    await session.run(sql`
      INSERT INTO list_entries (actor_id, list, uri, source_uri) VALUES (${owner.id}, ${list}, ${uri}, ${source}) ON CONFLICT DO NOTHING`);
  }

  /** Only an entry's source can take it back. False if there was none. */
  async remove(session: Session, list: string, uri: string, source: string): Promise<boolean> {
    return (
      (await session.run(
        sql`DELETE FROM list_entries WHERE list = ${list} AND uri = ${uri} AND source_uri = ${source}`,
      )) > 0
    );
  }

  /** The owner's lists that hold an id. */
  holding(
    session: Session,
    owner: LocalActor,
    uri: string | undefined,
  ): Promise<{ list: string; sourceUri: string }[]> {
    return session.rows(
      sql`SELECT list, source_uri FROM list_entries WHERE actor_id = ${owner.id} AND uri = ${uri} ORDER BY id`,
    );
  }

  async removeAllFrom(transaction: Transaction, tenant: Tenant, source: string): Promise<void> {
    await transaction.run(sql`
      DELETE FROM list_entries e USING actors a WHERE source_uri = ${source} AND a.id = e.actor_id AND a.tenant_id = ${tenant.id}`);
  }

  /** Without what comes from other private actors, or from deleted ones. */
  of(owner: LocalActor, list: string): Listing<string> {
    const query = sql`
      SELECT id AS position, uri FROM list_entries e WHERE list = ${list}
        AND (source_uri = ${owner.uri} OR NOT ${isPrivateActor(owner.tenantId, sql`source_uri`)})
        AND NOT EXISTS (SELECT FROM actors WHERE uri = e.source_uri AND deleted_at IS NOT NULL)`;
    return uriListing(this.database, query);
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { idOf, type JsonObject, omit, readStoredDocument, sameOrigin, unembed } from '#activitystreams';
import { equalIfGiven, type Listing, listing, type LocalActor, tombstone } from '#federation';
import { Database, type Session, sql, type Transaction } from '#store';

/** A Note on a ticket or a review thread. Its text is in the ObjectStore, under the same id. */
export interface Comment {
  readonly uri: string;
  readonly authorUri: string;
  /** The ticket or review thread that it is on. */
  readonly topicUri: string;
}

/** Authors host their comments. A tracker lists them, and shows the copies that it was sent. */
@Injectable()
export class CommentStore {
  constructor(private readonly database: Database) {}

  /** False if it is listed already. */
  async add(transaction: Transaction, tracker: LocalActor, { uri, authorUri, topicUri }: Comment): Promise<boolean> {
    const added = await transaction.run(sql`
      INSERT INTO comments (tracker_id, topic_uri, uri, author_uri) VALUES (${tracker.id}, ${topicUri}, ${uri}, ${authorUri}) ON CONFLICT DO NOTHING`);
    return added > 0;
  }

  find(session: Session, tracker: LocalActor, uri: string | undefined): Promise<Comment | undefined> {
    return session.row(
      sql`SELECT uri, author_uri, topic_uri FROM comments WHERE uri = ${uri} AND tracker_id = ${tracker.id} ORDER BY id DESC LIMIT 1`,
    );
  }

  /** With any tracker of the tenant. */
  findIn(tenant: Tenant, uri: string): Promise<Comment | undefined> {
    return this.database.row(sql`
      SELECT c.uri, author_uri, topic_uri FROM comments c JOIN actors a ON a.id = tracker_id WHERE c.uri = ${uri} AND a.tenant_id = ${tenant.id} LIMIT 1`);
  }

  /** A deleted comment stays as a Tombstone, so that the replies to it keep their place. */
  of(tracker: LocalActor, topic: string, comment?: string): Listing<JsonObject> {
    const query = sql`
      SELECT e.id AS position, e.uri, o.document, o.deleted_at FROM comments e
      LEFT JOIN objects o ON o.tenant_id = ${tracker.tenantId} AND o.uri = e.uri
      WHERE topic_uri = ${topic} AND ${equalIfGiven(sql`e.uri`, comment)}`;
    return listing(
      this.database,
      query,
      (rows: { uri: string; document: Buffer | null; deletedAt: Date | null }[]) =>
        rows.map(({ uri, document, deletedAt }) => {
          if (!document) return tombstone(uri, 'Note', deletedAt ?? undefined);
          const note = unembed(omit(readStoredDocument(document), '@context'), (id) => !sameOrigin(id, uri));
          return { ...note, context: topic, inReplyTo: idOf(note.inReplyTo) ?? topic };
        }),
      { bytes: sql`octet_length(document)` },
    );
  }

  async removeAllBy(transaction: Transaction, tenant: Tenant, author: string): Promise<void> {
    await transaction.run(
      sql`DELETE FROM comments USING actors a WHERE author_uri = ${author} AND a.id = tracker_id AND a.tenant_id = ${tenant.id}`,
    );
  }
}

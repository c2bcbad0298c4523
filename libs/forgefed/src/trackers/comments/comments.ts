import { Injectable } from '@nestjs/common';
import {
  type Activity,
  idOf,
  type JsonObject,
  omit,
  readStoredDocument,
  recipientsOf,
  sameOrigin,
  unembed,
} from '#activitystreams';
import { actorIdIn, equalIfGiven, Forwarding, type Listing, listing, type LocalActor, tombstone } from '#federation';
import { Database, type Session, sql, type Transaction } from '#store';
import { Lists } from '../../engine/lists.js';
import { type Item, Items } from '../items/items.js';

const REPLIES = '/replies';

/** Authors host their comments. A tracker lists them, and shows the copies that it was sent. */
@Injectable()
export class Comments {
  constructor(
    private readonly database: Database,
    private readonly lists: Lists,
    private readonly items: Items,
    private readonly forwarding: Forwarding,
  ) {}

  async add(transaction: Transaction, tracker: LocalActor, topic: Item, uri: string, author: string): Promise<void> {
    await this.lists.add(transaction, tracker, topic.uri + REPLIES, uri, author);
    await this.forwarding.remember(transaction, tracker, uri);
  }

  /** The ticket or review thread that a comment is on. */
  async find(
    session: Session,
    tracker: LocalActor,
    uri: string | undefined,
  ): Promise<{ topic: Item; author: string } | undefined> {
    const entry = (await this.lists.holding(session, tracker, uri)).findLast(({ list }) => list.endsWith(REPLIES));
    return (
      entry && { topic: await this.items.get(entry.list.slice(0, -REPLIES.length), session), author: entry.sourceUri }
    );
  }

  /** A deleted comment stays as a Tombstone, so that the replies to it keep their place. */
  of(tracker: LocalActor, topic: string, comment?: string): Listing<JsonObject> {
    const query = sql`
      SELECT e.id AS position, e.uri, o.document, o.deleted_at FROM list_entries e
      LEFT JOIN objects o ON o.tenant_id = ${tracker.tenantId} AND o.uri = e.uri
      WHERE list = ${topic + REPLIES} AND ${equalIfGiven(sql`e.uri`, comment)}`;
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
}

/** A reply that names no ticket is a comment only if its author showed it to the world or to the tracker: it may be a direct message. */
export function isMeantFor(tracker: string, { audience }: Activity): boolean {
  return audience.isPublic || recipientsOf(audience).some((uri) => actorIdIn(uri) === tracker || uri === tracker);
}

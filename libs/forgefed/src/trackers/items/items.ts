import { Injectable } from '@nestjs/common';
import type { JsonObject } from '#activitystreams';
import { type Listing, listing, type LocalActor, mintItemId } from '#federation';
import { asJson, Database, type Session, sql, type Statement, type Transaction } from '#store';
import { Changes } from '../../engine/events/event-store.js';
import { patched } from '../../engine/outbox/outbox-handler.js';

/** An object that a resource hosts and answers for: a ticket, a review, a milestone. */
export interface Item {
  readonly id: number;
  readonly managerId: number;
  readonly uri: string;
  readonly type: string;
  readonly parentId: number | null;
  /** The outermost item that it is part of, whose followers hear of it. */
  readonly topicUri: string;
  /** What it is looked up by: an assignee, a reviewer, the request that made it. */
  readonly key: string | null;
  readonly number: number | null;
  readonly state: 'pending' | 'open' | 'closed' | 'merged';
  /** For a ticket that is, and for each of its parts. */
  readonly isConfidential: boolean;
  readonly properties: JsonObject;
  readonly published: Date;
  readonly deletedAt: Date | null;
}

export interface NewItem
  extends Pick<Item, 'type' | 'properties'>, Partial<Pick<Item, 'uri' | 'key' | 'state' | 'isConfidential'>> {
  readonly parent?: Item;
}

const COLUMNS = sql`id, manager_id, uri, type, parent_id, topic_uri, key, number, state, is_confidential, properties, published, deleted_at`;

/** Pages run from high positions to low, and a list that is arranged by hand starts at its first place. */
const POSITION = sql`coalesce(2147483647 - place, id)`;

/** Items change only under their manager's lock. */
@Injectable()
export class Items {
  constructor(
    private readonly database: Database,
    private readonly changes: Changes,
  ) {}

  /** Tickets are numbered, and a number is never used twice. */
  async create(transaction: Transaction, manager: LocalActor, item: NewItem): Promise<Item> {
    const { type, properties, parent, key, state = 'open', uri = mintItemId(manager) } = item;
    const isConfidential = item.isConfidential ?? parent?.isConfidential ?? false;
    const number =
      type === 'Ticket'
        ? sql`(SELECT coalesce(max(number), 0) + 1 FROM items WHERE manager_id = ${manager.id} AND number IS NOT NULL)`
        : sql`NULL`;
    await this.noteChange(transaction, { managerId: manager.id, type, uri, isConfidential }, true);
    return transaction.one(sql`
      INSERT INTO items (manager_id, uri, type, parent_id, topic_uri, key, number, state, is_confidential, properties)
      VALUES (${manager.id}, ${uri}, ${type}, ${parent?.id}, ${parent?.topicUri ?? uri}, ${key}, ${number}, ${state}, ${isConfidential},
        ${asJson({ context: parent?.uri ?? manager.uri, ...properties })})
      RETURNING ${COLUMNS}`);
  }

  /** Also a deleted one. */
  find(manager: LocalActor, uri: string | undefined, session: Session = this.database): Promise<Item | undefined> {
    return session.row(sql`SELECT ${COLUMNS} FROM items WHERE uri = ${uri} AND manager_id = ${manager.id}`);
  }

  /** For an id that another item holds. Items are never removed, so it is there. */
  get(uri: string, session: Session = this.database): Promise<Item> {
    return session.one(sql`SELECT ${COLUMNS} FROM items WHERE uri = ${uri}`);
  }

  /** Those that are not deleted, in the order of their collection. */
  where(session: Session, condition: Statement): Promise<Item[]> {
    return session.rows(
      sql`SELECT ${COLUMNS} FROM items WHERE ${condition} AND deleted_at IS NULL ORDER BY ${POSITION} DESC`,
    );
  }

  async child(session: Session, parent: Item, type: string, key: string | undefined): Promise<Item | undefined> {
    return (await this.where(session, sql`${under(parent, type)} AND key = ${key}`))[0];
  }

  /** `null` removes a property. */
  async update(transaction: Transaction, item: Item, changes: JsonObject, state = item.state): Promise<Item> {
    await this.noteChange(transaction, item);
    return transaction.one(sql`
      UPDATE items SET properties = ${asJson(patched(item.properties, changes))}, state = ${state} WHERE id = ${item.id}
      RETURNING ${COLUMNS}`);
  }

  async arrange(transaction: Transaction, inOrder: readonly Item[]): Promise<void> {
    await transaction.run(sql`
      UPDATE items SET place = given.place FROM unnest(${inOrder.map(({ id }) => id)}::bigint[]) WITH ORDINALITY AS given(id, place)
      WHERE items.id = given.id`);
  }

  /** Leaves tombstones of it and of its parts. */
  async remove(transaction: Transaction, item: Item): Promise<void> {
    const { id, uri } = item;
    await this.noteChange(transaction, item);
    await transaction.run(sql`
      UPDATE items SET deleted_at = now(), properties = '{}' WHERE (id = ${id} OR topic_uri = ${uri}) AND deleted_at IS NULL`);
  }

  async removeAllOf(transaction: Transaction, manager: LocalActor): Promise<void> {
    await transaction.run(
      sql`UPDATE items SET deleted_at = now(), properties = '{}' WHERE manager_id = ${manager.id} AND deleted_at IS NULL`,
    );
  }

  listing(condition: Statement, describe: (item: Item) => JsonObject, isArranged = false): Listing<JsonObject> {
    const query = sql`
      SELECT ${isArranged ? POSITION : sql`id`} AS position, ${COLUMNS} FROM items
      WHERE ${condition} AND deleted_at IS NULL AND state <> 'pending'`;
    return listing(this.database, query, (items: Item[]) => items.map(describe), {
      bytes: sql`octet_length(properties::text)`,
    });
  }

  private async noteChange(
    transaction: Transaction,
    { managerId, type, uri, isConfidential }: Pick<Item, 'managerId' | 'type' | 'uri' | 'isConfidential'>,
    isNew = false,
  ): Promise<void> {
    // Feeds and search learn of items only in this way.
    if (!isConfidential && (type === 'Ticket' || type === 'Release'))
      await this.changes.note(transaction, managerId, 'item', { uri, isNew });
  }
}

/** A condition: the items of one type that are directly part of an item, or that belong to a resource. */
export function under(owner: Item | LocalActor, type: string): Statement {
  return 'managerId' in owner
    ? sql`parent_id = ${owner.id} AND type = ${type}`
    : sql`manager_id = ${owner.id} AND type = ${type}`;
}

import { Injectable } from '@nestjs/common';
import { type Changes, type JsonObject, patched } from '#activitystreams';
import { type Listing, listing, type LocalActor, mintItemId } from '#federation';
import { asJson, Database, type Session, sql, type Statement, type Transaction } from '#store';
import type { DeletedItem, Item, ItemProperties, ItemRecord, ItemType, MergeRequest, PropertiesOf } from './item.js';

export interface NewItem<Type extends ItemType> extends Partial<
  Pick<ItemRecord, 'uri' | 'key' | 'number' | 'state' | 'isConfidential' | 'published'>
> {
  readonly type: Type;
  readonly properties: ItemProperties[Type];
  readonly parent?: ItemRecord | undefined;
}

const COLUMNS = sql`id, manager_id, uri, type, topic_uri, key, number, state, is_confidential, properties, published, deleted_at`;

/** Pages run from high positions to low, and a list that is arranged by hand starts at its first place. */
const POSITION = sql`coalesce(2147483647 - place, id)`;

/** Items change only under their manager's lock. */
@Injectable()
export class Items {
  constructor(private readonly database: Database) {}

  /** Tickets are numbered, and a number is never used twice. */
  create<Type extends ItemType>(
    transaction: Transaction,
    manager: LocalActor,
    item: NewItem<Type>,
  ): Promise<Item<Type>> {
    const { type, properties, parent, key, published, state = 'open', uri = mintItemId(manager) } = item;
    const isConfidential = item.isConfidential ?? parent?.isConfidential ?? false;
    const number =
      type === 'Ticket'
        ? (item.number ??
          sql`(SELECT coalesce(max(number), 0) + 1 FROM items WHERE manager_id = ${manager.id} AND number IS NOT NULL)`)
        : null;
    return transaction.one(sql`
      INSERT INTO items (manager_id, uri, type, parent_id, topic_uri, key, number, state, is_confidential, published, properties)
      VALUES (${manager.id}, ${uri}, ${type}, ${parent?.id}, ${parent?.topicUri ?? uri}, ${key}, ${number}, ${state}, ${isConfidential},
        coalesce(${published}, clock_timestamp()), ${asJson({ context: parent?.uri ?? manager.uri, ...properties })})
      RETURNING ${COLUMNS}`);
  }

  find(
    manager: LocalActor,
    uri: string | undefined,
    session: Session = this.database,
  ): Promise<Item | DeletedItem | undefined> {
    return session.row(sql`SELECT ${COLUMNS} FROM items WHERE uri = ${uri} AND manager_id = ${manager.id}`);
  }

  /** For an id that another row holds. Items are never removed, so it is there. */
  get<Type extends ItemType = ItemType>(session: Session, uri: string): Promise<Item<Type> | DeletedItem> {
    return session.one(sql`SELECT ${COLUMNS} FROM items WHERE uri = ${uri}`);
  }

  /** For one that is known to stand, as the item of a request does once the policy has let that through. */
  live<Type extends ItemType>(
    session: Session,
    uri: string | undefined,
    ...types: readonly Type[]
  ): Promise<Item<Type>> {
    return session.one(
      sql`SELECT ${COLUMNS} FROM items WHERE uri = ${uri} AND type = ANY(${types}) AND deleted_at IS NULL`,
    );
  }

  /** The same for the topic of an item of a PatchTracker, whose every ticket is one. */
  mergeRequestOf(session: Session, item: Pick<ItemRecord, 'topicUri'>): Promise<MergeRequest> {
    return this.live(session, item.topicUri, 'Ticket') as Promise<MergeRequest>;
  }

  /** Those that are directly part of an item, or that belong to a resource, in the order of their collection. */
  of<Type extends ItemType>(
    session: Session,
    owner: ItemRecord | LocalActor,
    type: Type,
    condition: Statement = sql`true`,
  ): Promise<Item<Type>[]> {
    return this.where(session, sql`${under(owner, type)} AND ${condition}`);
  }

  /** Those that are part of a ticket at any depth. */
  within<Type extends ItemType>(session: Session, topicUri: string, type: Type): Promise<Item<Type>[]> {
    return this.where(session, sql`topic_uri = ${topicUri} AND type = ${type}`);
  }

  async byKey<Type extends ItemType>(
    session: Session,
    owner: ItemRecord | LocalActor,
    type: Type,
    key: string | undefined,
  ): Promise<Item<Type> | undefined> {
    return (await this.of(session, owner, type, sql`key = ${key}`))[0];
  }

  /** `null` removes a property. */
  update<Of extends Item>(
    transaction: Transaction,
    item: Of,
    changes: Changes<PropertiesOf<Of['type']>>,
    state = item.state,
  ): Promise<Of> {
    return transaction.one(sql`
      UPDATE items SET properties = ${asJson(patched<JsonObject>(item.properties, changes as JsonObject))}, state = ${state} WHERE id = ${item.id}
      RETURNING ${COLUMNS}`);
  }

  async arrange(transaction: Transaction, inOrder: readonly ItemRecord[]): Promise<void> {
    await transaction.run(sql`
      UPDATE items SET place = given.place FROM unnest(${inOrder.map(({ id }) => id)}::bigint[]) WITH ORDINALITY AS given(id, place)
      WHERE items.id = given.id`);
  }

  /** Leaves tombstones of it and of its parts. */
  async remove(transaction: Transaction, { id, uri }: ItemRecord): Promise<void> {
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

  private where<Type extends ItemType>(session: Session, condition: Statement): Promise<Item<Type>[]> {
    return session.rows(
      sql`SELECT ${COLUMNS} FROM items WHERE ${condition} AND deleted_at IS NULL ORDER BY ${POSITION} DESC`,
    );
  }
}

/** A condition: the items of one type that are directly part of an item, or that belong to a resource. */
export function under(owner: ItemRecord | LocalActor, type: string): Statement {
  return 'managerId' in owner
    ? sql`parent_id = ${owner.id} AND type = ${type}`
    : sql`manager_id = ${owner.id} AND type = ${type}`;
}

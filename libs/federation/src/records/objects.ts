import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import {
  type JsonObject,
  readStoredDocument,
  withoutBlindRecipients,
  withSafeHtml,
  writeDocument,
} from '#activitystreams';
import {
  Batcher,
  binaryArray,
  Database,
  deleteBatch,
  type Session,
  sql,
  type Statement,
  type Transaction,
} from '#store';
import { bytesBefore } from './byte-limit.js';
import { readableBy, type Readership } from './readership.js';

export interface StoredObject extends Readership {
  readonly uri: string;
  readonly type: string;
  readonly ownerUri: string;
  /** A Tombstone once deleted. */
  readonly document: JsonObject;
  /** The row id of the activity that brought it. Recipients apply at their own pace, and a slow one must not turn it back. */
  readonly version: number;
  readonly isDeleted: boolean;
}

export type ObjectVersion = Omit<StoredObject, 'isDeleted'>;

type Row = Omit<StoredObject, 'document' | 'isDeleted'> & { document: Buffer | null; deletedAt: Date | null };

const COLUMNS = sql`uri, type, owner_uri, is_public, readers, version, deleted_at`;

/** The current state of Notes and other objects that are not actors or activities, local and remote. Their HTML is stored sanitised. */
@Injectable()
export class ObjectStore {
  /** Different objects that are put at the same time share a statement. */
  private readonly writes = new WeakMap<Transaction, Batcher<ObjectVersion, boolean>>();

  constructor(private readonly database: Database) {}

  async find(
    tenant: Tenant,
    uri: string | undefined,
    session: Session = this.database,
  ): Promise<StoredObject | undefined> {
    return uri === undefined ? undefined : (await this.findAll(tenant, [uri], session))[0];
  }

  /** Nothing can change or bury it until the transaction ends. */
  async findAndHold(transaction: Transaction, tenant: Tenant, uri: string): Promise<StoredObject | undefined> {
    return (await this.select(transaction, sql`tenant_id = ${tenant.id} AND uri = ${uri} FOR SHARE`))[0];
  }

  findAll(tenant: Tenant, uris: readonly string[], session: Session = this.database): Promise<StoredObject[]> {
    return this.select(session, sql`tenant_id = ${tenant.id} AND uri = ANY(${uris})`);
  }

  /** By id. Once those before it have `maxBytes`, an object comes without its properties. */
  async findWithin(
    tenant: Tenant,
    uris: readonly string[],
    maxBytes: number,
  ): Promise<Map<string, StoredObject & { isWhole: boolean }>> {
    const before = bytesBefore(sql`octet_length(document)`, sql`array_position(${uris}::text[], uri)`);
    const rows = await this.database.rows<Row & { isWhole: boolean }>(sql`
      SELECT ${COLUMNS}, is_whole, CASE WHEN is_whole THEN document ELSE '{}' END AS document FROM (
        SELECT *, document IS NULL OR ${before} < ${maxBytes} AS is_whole
        FROM objects WHERE tenant_id = ${tenant.id} AND uri = ANY(${uris})
      ) AS sized`);
    return new Map(rows.map((row) => [row.uri, { ...objectIn(row), isWhole: row.isWhole }]));
  }

  async findReadable(
    tenant: Tenant,
    uri: string,
    reader: string | undefined,
    session: Session = this.database,
  ): Promise<StoredObject | undefined> {
    const condition = sql`tenant_id = ${tenant.id} AND uri = ${uri} AND ${readableBy(reader, sql`owner_uri`)}`;
    return (await this.select(session, condition))[0];
  }

  /** Stores a version, unless a later one is there. Says what stood in the way, if the object is not the author's to write. */
  async put(
    transaction: Transaction,
    tenant: Tenant,
    object: ObjectVersion,
  ): Promise<'stored' | 'deleted' | 'foreign'> {
    const writes =
      this.writes.get(transaction) ?? new Batcher((batch) => this.write(transaction, tenant, batch), { most: 1000 });
    this.writes.set(transaction, writes);
    const existing = (await writes.add(object)) ? undefined : await this.find(tenant, object.uri, transaction);
    if (existing && existing.ownerUri !== object.ownerUri) return 'foreign';
    return existing?.isDeleted ? 'deleted' : 'stored';
  }

  /** Leaves a tombstone even for an unknown object, since a Delete can overtake its Create. False if it is another's. */
  async bury(transaction: Transaction, tenant: Tenant, uri: string, ownerUri: string): Promise<boolean> {
    const buried = await transaction.run(sql`
      INSERT INTO objects (tenant_id, uri, type, owner_uri, is_public, version, deleted_at)
      VALUES (${tenant.id}, ${uri}, 'Object', ${ownerUri}, false, 0, now())
      ON CONFLICT (tenant_id, uri) DO UPDATE SET document = NULL, deleted_at = coalesce(objects.deleted_at, now())
      WHERE objects.owner_uri = excluded.owner_uri`);
    return buried > 0;
  }

  async buryAllOf(transaction: Transaction, tenant: Tenant, ownerUri: string): Promise<void> {
    await transaction.run(sql`
      UPDATE objects SET document = NULL, deleted_at = now() WHERE tenant_id = ${tenant.id} AND owner_uri = ${ownerUri} AND deleted_at IS NULL`);
  }

  /** Removes the objects whose current version one of these activities brought. */
  async removeBroughtBy(
    transaction: Transaction,
    tenant: Tenant,
    activities: readonly { id: number; actorUri: string }[],
  ): Promise<void> {
    await transaction.run(sql`
      DELETE FROM objects WHERE tenant_id = ${tenant.id} AND (owner_uri, version) IN (
        SELECT * FROM unnest(${activities.map(({ actorUri }) => actorUri)}::text[], ${activities.map(({ id }) => id)}::bigint[]))`);
  }

  removeTenant(session: Session, tenant: Tenant): Promise<boolean> {
    return deleteBatch(session, sql`objects`, sql`tenant_id, uri`, sql`tenant_id = ${tenant.id}`);
  }

  /** For a version that no activity brings. It is later than that of every activity so far. */
  async nextVersion(session: Session): Promise<number> {
    return (
      await session.one<{ version: number }>(sql`SELECT nextval(pg_get_serial_sequence('activities', 'id')) AS version`)
    ).version;
  }

  private async write(transaction: Transaction, tenant: Tenant, batch: readonly ObjectVersion[]): Promise<boolean[]> {
    const written = await transaction.column<string>(sql`
      INSERT INTO objects (tenant_id, uri, type, owner_uri, is_public, readers, version, document)
      SELECT ${tenant.id}, uri, type, owner_uri, is_public, ARRAY(SELECT json_array_elements_text(readers)), version, document FROM unnest(
        ${batch.map(({ uri }) => uri)}::text[],
        ${batch.map(({ type }) => type)}::text[],
        ${batch.map(({ ownerUri }) => ownerUri)}::text[],
        ${batch.map(({ isPublic }) => isPublic)}::boolean[],
        ${batch.map(({ readers }) => readers && JSON.stringify(readers))}::json[],
        ${batch.map(({ version }) => version)}::bigint[],
        ${binaryArray(
          'bytea',
          batch.map(({ document }) => writeDocument(withSafeHtml(withoutBlindRecipients(document)))),
        )}
      ) AS given(uri, type, owner_uri, is_public, readers, version, document)
      ON CONFLICT (tenant_id, uri) DO UPDATE SET document = excluded.document, version = excluded.version
      WHERE objects.owner_uri = excluded.owner_uri AND objects.deleted_at IS NULL AND objects.version < excluded.version
      RETURNING uri`);
    const uris = new Set(written);
    return batch.map(({ uri }) => uris.has(uri));
  }

  private async select(session: Session, condition: Statement): Promise<StoredObject[]> {
    return (await session.rows<Row>(sql`SELECT ${COLUMNS}, document FROM objects WHERE ${condition}`)).map(objectIn);
  }
}

function objectIn({ document, deletedAt, ...object }: Row): StoredObject {
  return {
    ...object,
    isDeleted: document === null,
    document: document ? readStoredDocument(document) : tombstone(object.uri, object.type, deletedAt ?? undefined),
  };
}

export function tombstone(id: string, formerType: string, deleted?: Date): JsonObject {
  return { id, type: 'Tombstone', formerType, deleted: deleted?.toISOString() };
}

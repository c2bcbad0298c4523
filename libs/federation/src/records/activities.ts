import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import {
  type Activity,
  type JsonObject,
  parseActivity,
  readStoredDocument,
  sameOrigin,
  unembed,
  withoutBlindRecipients,
} from '#activitystreams';
import { Database, type Session, sql, type Statement } from '#store';
import type { LocalActor } from '../actors/local-actors.js';
import { withinBytes } from './byte-limit.js';
import { keptSize } from './collection-sizes.js';
import { ObjectStore } from './objects.js';
import { type Listing, listing, PAGE_BYTES, PAGE_SIZE } from './paging.js';
import { isPrivateActor, readableBy } from './readership.js';

/** For bytes that were checked before they were stored, under limits that may have changed since. */
export function parseStoredActivity(body: Buffer): Activity {
  const activity = parseActivity(readStoredDocument(body), Infinity);
  if (!activity.ok) throw new Error(`A stored activity is damaged. ${activity.reason}`);
  return activity.value;
}

/** An activity without an id is known by its bytes. */
export const uriOf = (activity: Activity, digest: Buffer): string =>
  activity.id ?? `urn:sha256:${digest.toString('base64url')}`;

/** Reads what ActivityLog has stored, and prepares it for readers. */
@Injectable()
export class ActivityStore {
  constructor(
    private readonly database: Database,
    private readonly objects: ObjectStore,
  ) {}

  /** An activity that this tenant published or verified. */
  async find(tenant: Tenant, uri: string, session: Session = this.database): Promise<Activity | undefined> {
    const [body] = await session.column<Buffer>(sql`
      SELECT body FROM activities WHERE tenant_id = ${tenant.id} AND uri = ${uri} ORDER BY id LIMIT 1`);
    return body && parseStoredActivity(body);
  }

  async byRowId(rowId: number): Promise<{ activity: Activity; uri: string; rowId: number }> {
    const { uri, body } = await this.database.one<{ uri: string; body: Buffer }>(
      sql`SELECT uri, body FROM activities WHERE id = ${rowId}`,
    );
    return { activity: parseStoredActivity(body), uri, rowId };
  }

  async bodyOf(tenant: Tenant, uri: string, actor: string): Promise<Buffer | undefined> {
    const [body] = await this.database.column<Buffer>(sql`
      SELECT body FROM activities WHERE tenant_id = ${tenant.id} AND uri = ${uri} AND actor_uri = ${actor} ORDER BY id LIMIT 1`);
    return body;
  }

  /** An activity that a local actor may read, or has received. */
  async findKnownTo(tenant: Tenant, uri: string, actor: LocalActor): Promise<Activity | undefined> {
    const [body] = await this.database.column<Buffer>(sql`
      SELECT body FROM activities a WHERE tenant_id = ${tenant.id} AND uri = ${uri} AND (${actor.uri} = ANY(readers)
        OR (${readableBy(actor.uri, sql`actor_uri`)} AND NOT ${isPrivateActor(tenant.id, sql`actor_uri`)})
        OR EXISTS (SELECT FROM inbox_items i WHERE i.activity_id = a.id AND i.actor_id = ${actor.id} AND i.is_listed))
      ORDER BY id LIMIT 1`);
    return body && parseStoredActivity(body);
  }

  /** One that is not addressed to the reader is only as visible as its actor, which the caller must check. */
  async findReadable(
    tenant: Tenant,
    uri: string,
    reader: string | undefined,
  ): Promise<{ document: JsonObject; actorId: number; isAddressed: boolean } | undefined> {
    const row = await this.database.row<{ body: Buffer; actorId: number; isAddressed: boolean }>(sql`
      SELECT body, local_actor_id AS actor_id, coalesce(${reader} = ANY(readers), false) AS is_addressed FROM activities
      WHERE tenant_id = ${tenant.id} AND uri = ${uri} AND local_actor_id IS NOT NULL AND ${readableBy(reader, sql`actor_uri`)}`);
    const [document] = await this.present(tenant, row ? [row] : []);
    return row && document && { ...row, document };
  }

  /** The activities whose ids `query` selects, as `uri` beside a `position`. Only those of a page are read. */
  byUris(tenant: Tenant, query: Statement): Listing<JsonObject> {
    const bodyOf = (uri: Statement): Statement =>
      sql`(SELECT body FROM activities a WHERE a.tenant_id = ${tenant.id} AND a.uri = ${uri} ORDER BY id LIMIT 1)`;
    const toItems = async (rows: { uri: string }[]): Promise<JsonObject[]> =>
      this.present(
        tenant,
        await this.database.rows(sql`
          SELECT body FROM unnest(${rows.map(({ uri }) => uri)}::text[]) WITH ORDINALITY AS chosen(uri, place),
            LATERAL ${bodyOf(sql`chosen.uri`)} AS activity ORDER BY place`),
      );
    return listing(this.database, query, toItems, { bytes: sql`octet_length(${bodyOf(sql`items.uri`)})` });
  }

  inbox(tenant: Tenant, actor: LocalActor): Listing<JsonObject> {
    const query = sql`
      SELECT i.id AS position, a.body FROM inbox_items i LEFT JOIN activities a ON a.id = i.activity_id
      WHERE i.actor_id = ${actor.id} AND i.is_listed`;
    return this.listing(tenant, query, keptSize(actor.id, 'inbox'));
  }

  async endOfInbox(actor: LocalActor): Promise<number> {
    return (
      await this.database.one<{ position: number }>(
        sql`SELECT coalesce(max(id), 0) AS position FROM inbox_items WHERE actor_id = ${actor.id} AND is_listed`,
      )
    ).position;
  }

  /** The next few, oldest first, by position. Items are added under their actor's lock, so none can appear behind a position later. */
  async inboxAfter(tenant: Tenant, actor: LocalActor, position: number): Promise<(readonly [number, JsonObject])[]> {
    const next = sql`
      SELECT i.id, a.body FROM inbox_items i JOIN activities a ON a.id = i.activity_id
      WHERE i.actor_id = ${actor.id} AND i.is_listed AND i.id > ${position} ORDER BY i.id LIMIT ${PAGE_SIZE}`;
    const rows = await this.database.rows<{ id: number; body: Buffer }>(
      withinBytes(sql`id, body`, next, sql`id`, PAGE_BYTES),
    );
    return (await this.present(tenant, rows)).map((activity, index) => [rows[index]?.id ?? position, activity]);
  }

  outbox(tenant: Tenant, actor: LocalActor, reader: string | undefined): Listing<JsonObject> {
    const all = sql`SELECT id AS position, body FROM activities WHERE local_actor_id = ${actor.id}`;
    if (reader === actor.uri) return this.listing(tenant, all, keptSize(actor.id, 'outbox'));
    const readable = sql`${all} AND ${readableBy(reader, sql`actor_uri`)}`;
    const size = sql`${keptSize(actor.id, 'public_outbox')} + (SELECT count(*) FROM (${readable} AND NOT is_public) AS addressed)`;
    return this.listing(tenant, readable, reader === undefined ? keptSize(actor.id, 'public_outbox') : size);
  }

  private listing(tenant: Tenant, query: Statement, size: Statement): Listing<JsonObject> {
    return listing(this.database, query, (rows: { body: Buffer }[]) => this.present(tenant, rows), {
      size,
      bytes: sql`octet_length(body)`,
    });
  }

  /** A Create shows its object as it is now, and nothing shows what was deleted. */
  private async present(tenant: Tenant, rows: readonly { body: Buffer }[]): Promise<JsonObject[]> {
    const activities = rows.map(({ body }) => parseStoredActivity(body));
    const embedded = activities.flatMap(({ object, objectId }) => (object && objectId) ?? []);
    // Updates can make the objects of many small Creates large. Those that do not fit are given by their ids.
    const objects = await this.objects.findWithin(tenant, embedded, 2 * PAGE_BYTES);
    return activities.map(({ type, actor, object, objectId, document }) => {
      const stored = object && objects.get(objectId ?? '');
      const isReplaced = stored && (stored.isDeleted || (type === 'Create' && stored.ownerUri === actor));
      const current = isReplaced ? { ...document, object: stored.isWhole ? stored.document : stored.uri } : document;
      return unembed(withoutBlindRecipients(current), (id) => !sameOrigin(id, actor));
    });
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { type Actor, type JsonObject, parseActor, publishedKeys, sameOrigin, withoutFragment } from '#activitystreams';
import { afterMilliseconds, Database, type Session, sql, type Transaction } from '#store';
import { DocumentFetcher, failedForGood, type FetchContext, type Fetched } from './document-fetcher.js';

export interface RemoteActor {
  readonly uri: string;
  readonly type: string;
  readonly inbox: string;
  readonly sharedInbox: string | null;
}

/** What a tenant knows of other servers' actors and their keys. */
@Injectable()
export class RemoteActors {
  constructor(
    private readonly database: Database,
    private readonly fetcher: DocumentFetcher,
  ) {}

  known(
    tenant: Tenant,
    uri: string,
    session: Session = this.database,
  ): Promise<(RemoteActor & { isPrivate: boolean; handle: string | null }) | undefined> {
    return session.row(sql`
      SELECT uri, type, inbox, shared_inbox, is_private, handle FROM remote_actors WHERE tenant_id = ${tenant.id} AND uri = ${uri}`);
  }

  /** Fetches the actor unless it is known. */
  async resolve(fetchContext: FetchContext, uri: string): Promise<Fetched<{ actor: RemoteActor }>> {
    const known = await this.known(fetchContext.tenant, uri);
    return known ? { ok: true, actor: known } : this.fetch(fetchContext, uri);
  }

  /** For an inbox that is no longer there: its actor, if that has moved it. One fetched a moment ago is not asked again. */
  async relocate(tenant: Tenant, inbox: string, minAgeMs: number): Promise<RemoteActor | undefined> {
    const [uri] = await this.database.column<string>(sql`
      SELECT uri FROM remote_actors WHERE tenant_id = ${tenant.id} AND inbox = ${inbox} AND fetched_at < ${afterMilliseconds(-minAgeMs)} LIMIT 1`);
    const fetched = uri === undefined ? undefined : await this.fetch({ tenant }, uri);
    return fetched?.ok && fetched.actor.inbox !== inbox ? fetched.actor : undefined;
  }

  private async fetch(fetchContext: FetchContext, uri: string): Promise<Fetched<{ actor: RemoteActor }>> {
    const fetched = await this.fetcher.fetchAuthoritative(fetchContext, uri);
    if (!fetched.ok) return fetched;
    const actor = parseActor(fetched.document);
    if (!actor.ok) return { ...failedForGood(actor.reason), isAbsent: true };
    await this.learn(fetchContext.tenant, fetched.id, fetched.document);
    const { id, type, inbox, sharedInbox = null } = actor.value;
    return { ok: true, actor: { uri: id, type, inbox, sharedInbox } };
  }

  /**
   * Takes in the document that `address` speaks for. It describes only the actor and the keys that live at that address,
   * and replaces what was known of them.
   */
  async learn(tenant: Tenant, address: string, document: JsonObject, session: Session = this.database): Promise<void> {
    const documentUri = withoutFragment(address);
    const actor = parseActor(document);
    if (actor.ok && withoutFragment(actor.value.id) === documentUri) await this.saveActor(session, tenant, actor.value);

    const keys = publishedKeys(document).filter(
      ({ id, owner }) => withoutFragment(id) === documentUri && owner !== undefined && sameOrigin(owner, id),
    );
    const unique = [...new Map(keys.map((key) => [key.id, key])).values()];
    const uris = unique.map(({ id }) => id);
    await session.run(sql`
      WITH withdrawn AS (
        DELETE FROM remote_keys WHERE tenant_id = ${tenant.id} AND document_uri = ${documentUri} AND uri <> ALL(${uris})
      )
      INSERT INTO remote_keys (tenant_id, document_uri, fetched_at, uri, owner_uri, material, expires_at)
      SELECT ${tenant.id}, ${documentUri}, now(), * FROM unnest(
        ${uris}::text[],
        ${unique.map(({ owner, isShared }) => (isShared ? null : owner))}::text[],
        ${unique.map(({ material }) => material.slice(0, 4096).replaceAll('\0', ''))}::text[],
        ${unique.map(({ expires }) => expires)}::timestamptz[])
      ON CONFLICT (tenant_id, uri) DO UPDATE SET
        owner_uri = excluded.owner_uri, material = excluded.material, expires_at = excluded.expires_at, fetched_at = now()`);
  }

  /** Takes an actor's own word for its new state, unless something newer is known. Its keys are confirmed at their next use. */
  async update(transaction: Transaction, tenant: Tenant, uri: string, document: JsonObject, asOf: Date): Promise<void> {
    const actor = sql`tenant_id = ${tenant.id} AND uri = ${uri}`;
    if (!(await transaction.row(sql`SELECT FROM remote_actors WHERE ${actor} AND fetched_at <= ${asOf} FOR UPDATE`)))
      return;
    await this.learn(tenant, uri, document, transaction);
    await transaction.run(sql`
      WITH keys AS (UPDATE remote_keys SET fetched_at = '-infinity' WHERE tenant_id = ${tenant.id} AND document_uri = ${withoutFragment(uri)})
      UPDATE remote_actors SET fetched_at = ${asOf} WHERE ${actor}`);
  }

  async forget(session: Session, tenant: Tenant, uri: string): Promise<void> {
    await session.run(sql`
      WITH keys AS (DELETE FROM remote_keys WHERE tenant_id = ${tenant.id} AND document_uri = ${withoutFragment(uri)})
      DELETE FROM remote_actors WHERE tenant_id = ${tenant.id} AND uri = ${uri}`);
  }

  private async saveActor(session: Session, tenant: Tenant, actor: Actor): Promise<void> {
    await session.run(sql`
      INSERT INTO remote_actors (tenant_id, uri, type, handle, inbox, shared_inbox, followers, is_private, key_ids, fetched_at)
      VALUES (${tenant.id}, ${actor.id}, ${actor.type}, ${actor.handle}, ${actor.inbox}, ${actor.sharedInbox},
        ${actor.followers !== undefined && sameOrigin(actor.followers, actor.id) ? actor.followers : null}, ${actor.isPrivate}, ${actor.keyIds},
        date_trunc('milliseconds', now()))
      ON CONFLICT (tenant_id, uri) DO UPDATE SET type = excluded.type, handle = excluded.handle, inbox = excluded.inbox,
        shared_inbox = excluded.shared_inbox, followers = excluded.followers, is_private = excluded.is_private,
        key_ids = excluded.key_ids, fetched_at = excluded.fetched_at`);
  }
}

import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { Following, type LocalActor, LocalActors, type Outgoing } from '#federation';
import { ActorTypes } from '#forgefed/access';
import { afterMilliseconds, Database, sql, type Transaction } from '#store';
import { RepositoryJobs } from './repository-jobs.js';

/** A mirror, or an open merge request, that fetches again whenever another repository is pushed to. */
export interface Watch {
  /** The mirror's id, or the ticket's. */
  readonly watcherUri: string;
  readonly kind: 'mirror' | 'refresh';
  /** The repository that is watched. */
  readonly uri: string;
  /** The repository that is fetched into. */
  readonly repositoryId: number;
  /** Whose access a fetch relies on. */
  readonly readerUri: string;
}

type Row = Watch & { readonly actorId: number };

@Injectable()
export class Upstreams {
  constructor(
    private readonly database: Database,
    private readonly actors: LocalActors,
    private readonly types: ActorTypes,
    private readonly following: Following,
    private readonly jobs: RepositoryJobs,
  ) {}

  /** A remote repository is followed. One of this tenant's own tells its watchers directly. */
  async watch(transaction: Transaction, tenant: Tenant, actor: LocalActor, watch: Watch): Promise<Outgoing[]> {
    const { watcherUri, kind, uri, repositoryId, readerUri } = watch;
    await transaction.run(sql`
      INSERT INTO upstreams (watcher_uri, actor_id, repository_id, uri, reader_uri, kind)
      VALUES (${watcherUri}, ${actor.id}, ${repositoryId}, ${uri}, ${readerUri}, ${kind}) ON CONFLICT DO NOTHING`);
    const isActor = (await this.types.known(transaction, tenant, uri)) !== undefined;
    const mustFollow = isActor && !tenant.owns(uri) && !(await this.following.find(actor, uri, transaction));
    if (mustFollow) return [await this.following.begin(transaction, tenant, actor, uri)];
    // It may have been pushed to since it was fetched. After a Follow, its Accept has the same effect.
    if (isActor) await this.fetch(transaction, [{ ...watch, actorId: actor.id }]);
    return [];
  }

  async unwatch(transaction: Transaction, actor: LocalActor, watcherUri: string): Promise<Outgoing[]> {
    const [uri] = await transaction.column<string>(
      sql`DELETE FROM upstreams WHERE watcher_uri = ${watcherUri} RETURNING uri`,
    );
    if (
      uri === undefined ||
      (await transaction.row(sql`SELECT FROM upstreams WHERE uri = ${uri} AND actor_id = ${actor.id} LIMIT 1`))
    )
      return [];
    return this.following.end(transaction, actor, uri);
  }

  find(watcherUri: string): Promise<Watch | undefined> {
    return this.database.row(sql`SELECT * FROM upstreams WHERE watcher_uri = ${watcherUri}`);
  }

  /** A repository has been pushed to. Without an actor, all of the tenant's watchers fetch. */
  async moved(transaction: Transaction, tenant: Tenant, uri: string, actor?: LocalActor): Promise<void> {
    const watches = await transaction.rows<Row>(sql`
      SELECT u.* FROM upstreams u JOIN actors a ON a.id = u.actor_id
      WHERE u.uri = ${uri} AND a.tenant_id = ${tenant.id} AND a.deleted_at IS NULL AND a.id = coalesce(${actor?.id}, a.id)`);
    await this.fetch(transaction, watches);
  }

  /** A plain git server sends no Push, and one that should can be lost. */
  async poll(intervalMs: number): Promise<void> {
    const isDue = sql`polled_at < (SELECT ${afterMilliseconds(-intervalMs)})`;
    if (!(await this.database.row(sql`SELECT FROM upstreams WHERE ${isDue} LIMIT 1`))) return;
    await this.database.transaction(async (transaction) =>
      this.fetch(
        transaction,
        await transaction.rows<Row>(sql`UPDATE upstreams SET polled_at = now() WHERE ${isDue} RETURNING *`),
      ),
    );
  }

  private async fetch(transaction: Transaction, watches: readonly Row[]): Promise<void> {
    for (const { kind, repositoryId, actorId, watcherUri } of watches)
      await this.jobs.add(transaction, { kind, repositoryId, actorId, thread: watcherUri, details: {} });
  }
}

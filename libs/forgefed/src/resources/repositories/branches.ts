import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import type { JsonObject } from '#activitystreams';
import { type Listing, listing, type LocalActor, mintId, tombstone } from '#federation';
import { Database, sql, type Transaction } from '#store';
import { branchNames, refKey } from '#vcs';

export function branchDocument(id: string, repositoryUri: string, ref: Buffer): JsonObject {
  return { id, type: 'Branch', context: repositoryUri, ...branchNames(ref) };
}

/** Branches and tags as followers know them. A name keeps its id, also if it is deleted and pushed again. */
@Injectable()
export class Branches {
  constructor(private readonly database: Database) {}

  async describe(tenant: Tenant, uri: string): Promise<{ document: JsonObject; repositoryId: number } | undefined> {
    const branch = await this.database.row<{
      ref: Buffer;
      announcedHash: string | null;
      repositoryUri: string;
      repositoryId: number;
    }>(sql`
      SELECT b.ref, b.repository_id, b.announced_hash, a.uri AS repository_uri FROM branches b JOIN actors a ON a.id = b.repository_id
      WHERE b.uri = ${uri} AND a.tenant_id = ${tenant.id}`);
    if (!branch) return undefined;
    const { ref, announcedHash, repositoryUri, repositoryId } = branch;
    return {
      repositoryId,
      document: announcedHash === null ? tombstone(uri, 'Branch') : branchDocument(uri, repositoryUri, ref),
    };
  }

  of({ id, uri: repositoryUri }: LocalActor): Listing<JsonObject> {
    const query = sql`
      SELECT id AS position, uri, ref FROM branches
      WHERE repository_id = ${id} AND announced_hash IS NOT NULL AND position('refs/heads/'::bytea IN ref) = 1`;
    return listing(this.database, query, (rows: { uri: string; ref: Buffer }[]) =>
      rows.map(({ uri, ref }) => branchDocument(uri, repositoryUri, ref)),
    );
  }

  /** The tips last announced, by `refKey`. */
  async announced(repositoryId: number): Promise<Map<string, string>> {
    const rows = await this.database.rows<{ ref: Buffer; announcedHash: string }>(sql`
      SELECT ref, announced_hash FROM branches WHERE repository_id = ${repositoryId} AND announced_hash IS NOT NULL`);
    return new Map(rows.map(({ ref, announcedHash }) => [refKey(ref), announcedHash]));
  }

  /** Also if it has been deleted since. */
  async wasAnnounced(repositoryId: number, ref: Buffer): Promise<boolean> {
    return (
      (await this.database.row(sql`SELECT FROM branches WHERE repository_id = ${repositoryId} AND ref = ${ref}`)) !==
      undefined
    );
  }

  /** Returns the branch's id. */
  async move(
    transaction: Transaction,
    tenant: Tenant,
    repositoryId: number,
    ref: Buffer,
    hash: string | null,
  ): Promise<string> {
    const { uri } = await transaction.one<{ uri: string }>(sql`
      INSERT INTO branches (repository_id, uri, ref, announced_hash) VALUES (${repositoryId}, ${mintId(tenant, 'branches')}, ${ref}, ${hash})
      ON CONFLICT (repository_id, ref) DO UPDATE SET announced_hash = excluded.announced_hash RETURNING uri`);
    return uri;
  }
}

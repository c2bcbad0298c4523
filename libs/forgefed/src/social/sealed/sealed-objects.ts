import { Injectable } from '@nestjs/common';
import { type PeerAddress, peerKey } from '#federation';
import { Queues } from '#platform';
import { afterMilliseconds, Database, deleteBatch, type Session, sql, type Transaction } from '#store';

export const CHUNK_FETCH_QUEUE = 'keeping';

/** Sealed content that one server has mentioned. */
export interface SealedObject {
  readonly id: number;
  readonly magnet: string;
  readonly activityUri: string;
  /** Whether its root has been read, and its parts written down. */
  readonly isListed: boolean;
  readonly attempts: number;
  readonly createdAt: Date;
}

const IS_DUE = sql`state = 'pending' AND (retry_at IS NULL OR retry_at <= now())`;

/** What is to be fetched and kept, and the chunks that each is made of. */
@Injectable()
export class SealedObjects {
  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
  ) {}

  /** One that is known already is fetched again. Returns their row ids. */
  add(transaction: Transaction, peer: PeerAddress, magnets: readonly string[], activityUri: string): Promise<number[]> {
    transaction.afterCommit(() => this.queues.wake(CHUNK_FETCH_QUEUE, [peerKey(peer)]));
    return transaction.column(sql`
      INSERT INTO sealed_objects (tenant_id, origin, magnet, activity_uri)
      SELECT ${peer.tenantId}, ${peer.origin}, unnest(${magnets.toSorted()}::text[]), ${activityUri}
      ON CONFLICT (tenant_id, origin, magnet) DO UPDATE
      SET state = 'pending', activity_uri = excluded.activity_uri, attempts = 0, created_at = now(), retry_at = NULL
      RETURNING id`);
  }

  next({ tenantId, origin }: PeerAddress): Promise<SealedObject | undefined> {
    return this.database.row(sql`
      SELECT id, magnet, activity_uri, is_listed, attempts, created_at FROM sealed_objects
      WHERE tenant_id = ${tenantId} AND origin = ${origin} AND ${IS_DUE} ORDER BY id LIMIT 1`);
  }

  async dueKeys(): Promise<string[]> {
    return (
      await this.database.rows<PeerAddress>(sql`SELECT DISTINCT tenant_id, origin FROM sealed_objects WHERE ${IS_DUE}`)
    ).map(peerKey);
  }

  async listParts({ id }: SealedObject, urns: readonly string[]): Promise<void> {
    await this.database.run(sql`
      WITH listed AS (UPDATE sealed_objects SET is_listed = true WHERE id = ${id} RETURNING id)
      INSERT INTO sealed_parts (object_id, urn) SELECT id, unnest(${urns}::text[]) FROM listed ON CONFLICT DO NOTHING`);
  }

  missingParts({ id }: SealedObject, most: number): Promise<string[]> {
    return this.database.column(
      sql`SELECT urn FROM sealed_parts WHERE object_id = ${id} AND NOT is_kept LIMIT ${most}`,
    );
  }

  /** Progress starts the back-off again, so that a store which limits its rate is not waited for ever longer. */
  async markKept({ id }: SealedObject, urns: readonly string[]): Promise<void> {
    await this.database.run(sql`
      WITH progress AS (UPDATE sealed_objects SET attempts = 0 WHERE id = ${id} AND ${urns.length > 0})
      UPDATE sealed_parts SET is_kept = true WHERE object_id = ${id} AND urn = ANY(${urns})`);
  }

  async postpone({ id }: SealedObject, delayMs: number): Promise<void> {
    await this.database.run(
      sql`UPDATE sealed_objects SET attempts = attempts + 1, retry_at = ${afterMilliseconds(delayMs)} WHERE id = ${id}`,
    );
  }

  /** What was fetched of lost content is of no use, and is left to expire. */
  async finish(transaction: Transaction, { id }: SealedObject, state: 'kept' | 'lost'): Promise<void> {
    await transaction.run(sql`
      WITH released AS (DELETE FROM sealed_parts WHERE object_id = ${id} AND ${state === 'lost'})
      UPDATE sealed_objects SET state = ${state}, is_listed = ${state === 'kept'}, retry_at = NULL WHERE id = ${id}`);
  }

  prune(session: Session): Promise<boolean> {
    return deleteBatch(
      session,
      sql`sealed_objects`,
      sql`id`,
      sql`NOT EXISTS (SELECT FROM sealed_mentions WHERE object_id = id)`,
    );
  }
}

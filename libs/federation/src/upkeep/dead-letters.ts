import { Injectable } from '@nestjs/common';
import { Queues } from '#platform';
import { Database, sql, type Statement, type Transaction } from '#store';
import { parsePeerKey, QUEUE } from '../lanes.js';
import { KINDS } from './dead-letter-kinds.js';

/** A delivery that was given up, or a message that was set aside because it failed or killed its worker. */
export interface DeadLetter {
  readonly id: string;
  readonly tenant: string;
  readonly activity: string;
  /** The inbox that it was for, or the local actor. */
  readonly recipient: string;
  readonly reason: string;
  readonly attempts: number;
  readonly at: Date;
}

/** Every condition given must hold. */
export interface DeadLetterFilter {
  readonly ids?: readonly string[] | undefined;
  readonly tenant?: string | undefined;
  /** Of the destination. */
  readonly origin?: string | undefined;
}

const ALL = Object.entries(KINDS)
  .map(
    ([kind, { letters }]) => sql`
      SELECT ${kind}::text AS kind, ${kind}::text || '-' || row_id AS id, *
      FROM (${letters}) AS letter(row_id, tenant_id, origin, activity, recipient, reason, attempts, at)`,
  )
  .reduce((all, next) => sql`${all} UNION ALL ${next}`);

function matching({ ids, tenant, origin }: DeadLetterFilter): Statement {
  return sql`
    SELECT letter.*, t.host AS tenant FROM (${ALL}) AS letter JOIN tenants t ON t.id = tenant_id
    WHERE (${ids}::text[] IS NULL OR letter.id = ANY(${ids})) AND (${tenant}::text IS NULL OR t.host = ${tenant})
      AND (${origin}::text IS NULL OR letter.origin = ${origin})`;
}

const rowsOf = (kind: string, filter: DeadLetterFilter): Statement =>
  sql`id IN (SELECT row_id FROM (${matching(filter)}) AS chosen WHERE kind = ${kind})`;

@Injectable()
export class DeadLetters {
  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
  ) {}

  /** Newest first. */
  async list(filter: DeadLetterFilter, limit: number, offset: number): Promise<{ total: number; items: DeadLetter[] }> {
    const { total } = await this.database.one<{ total: number }>(
      sql`SELECT count(*) AS total FROM (${matching(filter)}) AS chosen`,
    );
    const items = await this.database.rows<DeadLetter>(sql`
      SELECT id, tenant, activity, recipient, reason, attempts, at
      FROM (${matching(filter)}) AS chosen ORDER BY at DESC, row_id DESC LIMIT ${limit} OFFSET ${offset}`);
    return { total, items };
  }

  /** They go back to their old places in their lanes, with a full new allowance of retries. Returns how many. */
  replay(filter: DeadLetterFilter): Promise<number> {
    return this.database.transaction(async (transaction) => {
      let count = 0;
      for (const [kind, { replay }] of Object.entries(KINDS)) {
        const lanes = await transaction.rows<{ queue: string; key: string; total: number }>(sql`
          WITH replayed(queue, key) AS (${replay(rowsOf(kind, filter))})
          SELECT queue, key, count(*) AS total FROM replayed GROUP BY queue, key`);
        for (const [queue, own] of Map.groupBy(lanes, (lane) => lane.queue)) {
          const keys = own.map(({ key }) => key);
          if (queue === QUEUE.delivery) await endPauses(transaction, keys);
          transaction.afterCommit(() => this.queues.wake(queue, keys));
        }
        count += lanes.reduce((sum, { total }) => sum + total, 0);
      }
      return count;
    });
  }

  discard(filter: DeadLetterFilter): Promise<number> {
    return this.database.transaction(async (transaction) => {
      let count = 0;
      for (const [kind, { discard }] of Object.entries(KINDS))
        count += await transaction.run(discard(rowsOf(kind, filter)));
      return count;
    });
  }
}

async function endPauses(transaction: Transaction, keys: readonly string[]): Promise<void> {
  const peers = keys.map(parsePeerKey);
  await transaction.run(sql`
    UPDATE peers SET paused_until = NULL WHERE (tenant_id, origin) IN (
      SELECT * FROM unnest(${peers.map(({ tenantId }) => tenantId)}::bigint[], ${peers.map(({ origin }) => origin)}::text[]))`);
}

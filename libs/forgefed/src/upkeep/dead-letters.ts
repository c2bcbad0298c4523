import { Injectable } from '@nestjs/common';
import { type DeadLetterSource, Deliveries, InboxMessages, InboxTasks, parsePeerKey, Peers, QUEUE } from '#federation';
import { DomainEvents } from '#forgefed/engine';
import { RepositoryJobs } from '#forgefed/resources';
import { Queues } from '#platform';
import { Database, sql, type Statement } from '#store';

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

@Injectable()
export class DeadLetters {
  /** By the word that their ids start with. */
  private readonly sources: readonly (readonly [kind: string, DeadLetterSource])[];

  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
    private readonly peers: Peers,
    delivery: Deliveries,
    inbox: InboxTasks,
    verification: InboxMessages,
    job: RepositoryJobs,
    change: DomainEvents,
  ) {
    this.sources = Object.entries({
      delivery: delivery.deadLetters,
      inbox: inbox.deadLetters,
      verification: verification.deadLetters,
      job: job.deadLetters,
      change: change.deadLetters,
    });
  }

  /** Newest first. */
  async list(filter: DeadLetterFilter, limit: number, offset: number): Promise<{ total: number; items: DeadLetter[] }> {
    const { total } = await this.database.one<{ total: number }>(
      sql`SELECT count(*) AS total FROM (${this.matching(filter)}) AS chosen`,
    );
    const items = await this.database.rows<DeadLetter>(sql`
      SELECT id, tenant, activity, recipient, reason, attempts, at
      FROM (${this.matching(filter)}) AS chosen ORDER BY at DESC, row_id DESC LIMIT ${limit} OFFSET ${offset}`);
    return { total, items };
  }

  /** They go back to their old places in their lanes, with a full new allowance of retries. Returns how many. */
  replay(filter: DeadLetterFilter): Promise<number> {
    return this.database.transaction(async (transaction) => {
      let count = 0;
      for (const [kind, { replay }] of this.sources) {
        const lanes = await transaction.rows<{ queue: string; key: string; total: number }>(sql`
          WITH replayed(queue, key) AS (${replay(this.rowsOf(kind, filter))})
          SELECT queue, key, count(*) AS total FROM replayed GROUP BY queue, key`);
        for (const [queue, own] of Map.groupBy(lanes, (lane) => lane.queue)) {
          const keys = own.map(({ key }) => key);
          if (queue === QUEUE.delivery) await this.peers.endPauses(transaction, keys.map(parsePeerKey));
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
      for (const [kind, { discard }] of this.sources)
        count += await transaction.run(discard(this.rowsOf(kind, filter)));
      return count;
    });
  }

  private matching({ ids, tenant, origin }: DeadLetterFilter): Statement {
    const all = this.sources
      .map(
        ([kind, { letters }]) => sql`
          SELECT ${kind}::text AS kind, ${kind}::text || '-' || row_id AS id, *
          FROM (${letters}) AS letter(row_id, tenant_id, origin, activity, recipient, reason, attempts, at)`,
      )
      .reduce((union, next) => sql`${union} UNION ALL ${next}`);
    return sql`
      SELECT letter.*, t.host AS tenant FROM (${all}) AS letter JOIN tenants t ON t.id = tenant_id
      WHERE (${ids}::text[] IS NULL OR letter.id = ANY(${ids})) AND (${tenant}::text IS NULL OR t.host = ${tenant})
        AND (${origin}::text IS NULL OR letter.origin = ${origin})`;
  }

  private rowsOf(kind: string, filter: DeadLetterFilter): Statement {
    return sql`id IN (SELECT row_id FROM (${this.matching(filter)}) AS chosen WHERE kind = ${kind})`;
  }
}

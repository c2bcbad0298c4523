import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { isPausedLane } from '#federation';
import { observe, type Reading, Settings } from '#platform';
import { Database, sql, type Statement } from '#store';
import { DeadLetters } from './dead-letters.js';

export interface Backlog {
  readonly lane: string;
  /** Rows that a worker could take now. */
  readonly due: number;
  /** Rows that wait for a retry, or for a peer that is failing or paused. */
  readonly held: number;
  readonly oldestDueSeconds: number;
}

export interface PeerState {
  readonly tenant: string;
  readonly origin: string;
  readonly pending: number;
  readonly failures: number;
  readonly isPaused: boolean;
  readonly nextTryAt: Date | null;
  readonly lastSuccessAt: Date | null;
}

const IS_LATER = sql`coalesce(retry_at > now(), false)`;
const ofActor = (table: Statement, column: Statement, isHeld: Statement): Statement =>
  sql`SELECT (SELECT tenant_id FROM actors WHERE id = ${column}), created_at, ${isHeld}, 1 FROM ${table}`;

/** For each lane: a tenant, the oldest time, whether the rows are held, and how many they are. */
const LANES: Readonly<Record<string, Statement>> = {
  verification: sql`SELECT tenant_id, min(received_at), bool_or(${IS_LATER}), count(*) FROM inbox_messages WHERE set_aside_for IS NULL GROUP BY tenant_id, key_id`,
  inbox: ofActor(sql`inbox_tasks WHERE set_aside_for IS NULL`, sql`actor_id`, IS_LATER),
  outbox: ofActor(sql`outbox_tasks`, sql`actor_id`, sql`false`),
  delivery: sql`
    SELECT tenant_id, min(queued_at), bool_or(${IS_LATER}) OR ${isPausedLane(sql`d`)} OR EXISTS (
      SELECT FROM peers p WHERE (p.tenant_id, p.origin) = (d.tenant_id, d.origin) AND greatest(paused_until, retry_after) > now()), count(*)
    FROM deliveries d WHERE state = 'pending' GROUP BY tenant_id, origin, sender_id, thread`,
  repository: ofActor(sql`ref_updates`, sql`repository_id`, sql`undecided_until > now()`),
  jobs: ofActor(
    sql`repository_jobs WHERE set_aside_for IS NULL`,
    sql`repository_id`,
    sql`bool_or(${IS_LATER}) OVER (PARTITION BY thread)`,
  ),
  keeping: sql`SELECT tenant_id, created_at, ${IS_LATER}, 1 FROM sealed_objects WHERE state = 'pending'`,
  changes: ofActor(sql`changes WHERE set_aside_for IS NULL`, sql`actor_id`, sql`false`),
};

/** What waits, and for whom. Without a tenant, it is the whole deployment's. */
@Injectable()
export class LaneHealth {
  constructor(
    private readonly database: Database,
    private readonly deadLetters: DeadLetters,
    private readonly settings: Settings,
  ) {}

  async lanes(tenant?: Tenant): Promise<Backlog[]> {
    const states: Backlog[] = [];
    for (const [lane, rows] of Object.entries(LANES)) {
      const state = await this.database.one<Omit<Backlog, 'lane'>>(sql`
        SELECT coalesce(sum(size) FILTER (WHERE NOT is_held), 0)::bigint AS due, coalesce(sum(size) FILTER (WHERE is_held), 0)::bigint AS held,
          coalesce(round(extract(epoch FROM now() - min(since) FILTER (WHERE NOT is_held)), 1), 0)::float8 AS oldest_due_seconds
        FROM (${rows}) AS waiting(tenant_id, since, is_held, size) WHERE tenant_id = coalesce(${tenant?.id}, tenant_id)`);
      states.push({ lane, ...state });
    }
    return states;
  }

  /** Rows are numbered in order of time, so this reads only the last minute's. */
  lastMinute(tenant: Tenant | undefined): Promise<Record<'received' | 'published' | 'queued' | 'delivered', number>> {
    const recent = (table: Statement, time: Statement): Statement => sql`
      FROM ${table} WHERE tenant_id = coalesce(${tenant?.id}, tenant_id)
        AND id > coalesce((SELECT id FROM ${table} WHERE ${time} < now() - interval '1 minute' ORDER BY id DESC LIMIT 1), 0)`;
    return this.database.one(sql`
      SELECT * FROM
        (SELECT count(received_at) AS received, count(local_actor_id) AS published ${recent(sql`activities`, sql`created_at`)}) AS a,
        (SELECT count(*) AS queued, count(*) FILTER (WHERE state = 'delivered') AS delivered ${recent(sql`deliveries`, sql`queued_at`)}) AS d`);
  }

  /** Those that have deliveries waiting or have given trouble, worst first. */
  peers(tenant: Tenant | undefined, limit: number, offset: number): Promise<PeerState[]> {
    return this.database.rows(sql`
      SELECT host AS tenant, lane.origin, pending, failures, ${isPausedLane(sql`lane`)} AS is_paused, next_try_at, last_success_at FROM (
        SELECT tenant_id, origin, coalesce(pending, 0) AS pending, coalesce(failures, 0) AS failures,
          greatest(paused_until, retry_after, retry_at) AS next_try_at, last_success_at
        FROM (SELECT tenant_id, origin, count(*) AS pending, min(retry_at) AS retry_at FROM deliveries WHERE state = 'pending' GROUP BY 1, 2) AS d
        FULL JOIN peers USING (tenant_id, origin)
      ) AS lane JOIN tenants t ON t.id = tenant_id WHERE t.id = coalesce(${tenant?.id}, t.id)
      ORDER BY failures DESC, pending DESC, host, lane.origin LIMIT ${limit} OFFSET ${offset}`);
  }

  /** They describe the database, so every process that serves them gives the same values. */
  serveAsMetrics(): void {
    const gauges = {
      lanes_readable:
        'Whether the other gauges of the database are current. They keep their last values while it is away.',
      lane_rows: 'Rows that wait in a lane.',
      lane_oldest_seconds: 'Age of the oldest row that is due.',
      open_breakers: 'Pairs of a tenant and a peer whose breaker is open.',
      dead_letters: 'Deliveries and received activities that were given up.',
    };
    const read = async (): Promise<Reading<keyof typeof gauges>[]> => {
      const [breakers = 0] = await this.database.column<number>(
        sql`SELECT count(*) FROM peers WHERE failures >= ${this.settings.env.BELLOWS_BREAKER_FAILURES}`,
      );
      return [
        ['lanes_readable', 1],
        ['open_breakers', breakers],
        ['dead_letters', (await this.deadLetters.list({}, 0, 0)).total],
        ...(await this.lanes()).flatMap(({ lane, due, held, oldestDueSeconds }) => [
          ['lane_rows', due, { lane, state: 'due' }] as const,
          ['lane_rows', held, { lane, state: 'held' }] as const,
          ['lane_oldest_seconds', oldestDueSeconds, { lane }] as const,
        ]),
      ];
    };
    observe(gauges, () => read().catch(() => [['lanes_readable', 0]]));
  }
}

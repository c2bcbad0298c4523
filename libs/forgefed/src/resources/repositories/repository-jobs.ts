import { Injectable } from '@nestjs/common';
import type { DeadLetterSource } from '#federation';
import { countUp, currentTrace, Queues, type Trace } from '#platform';
import { afterMilliseconds, asJson, Database, type Session, sql, type Transaction } from '#store';
import type { TrackerChoices } from '../actors/own-trackers.js';
import type { ForgeEvent } from './forge-event.js';

/**
 * What each kind of job needs to know. The trackers area adds the kinds that change a merge request. A queued job outlives
 * an upgrade, so a property that is added must be optional.
 */
export interface JobDetails {
  copy: { readonly origin: string; readonly isMirror: boolean; readonly trackers: TrackerChoices };
  mirror: Record<string, never>;
  refresh: Record<string, never>;
  report: { readonly event: ForgeEvent };
  compare: { readonly event?: undefined };
  'darcs-push': { readonly pusher: string; readonly countBefore: number };
}

export type JobKind = keyof JobDetails;

export interface NewJob<Kind extends JobKind = JobKind> {
  readonly kind: Kind;
  readonly repositoryId: number;
  /** The actor that the job is done for, under whose lock it ends. */
  readonly actorId: number;
  /** Jobs of one thread run in order: a ticket's id, or a mirror's. */
  readonly thread: string;
  /** The activity that asked for it, and gets its answer. */
  readonly requestId?: number | null;
  readonly details: JobDetails[Kind];
}

export interface QueuedJob<Kind extends JobKind = JobKind> extends NewJob<Kind> {
  readonly id: number;
  readonly attempts: number;
  readonly trace: Trace;
  readonly dueInMs: number;
}

/** One of these does the work of any number. */
const REPEATS: readonly JobKind[] = ['mirror', 'refresh', 'compare'];

const IS_LIVE = sql`set_aside_for IS NULL`;

export const jobQueueOf = (storage: string): string => `jobs.${storage}`;

/** Git work that the rules hand to the hook service which owns the repository. */
@Injectable()
export class RepositoryJobs {
  readonly deadLetters: DeadLetterSource = {
    letters: sql`
      SELECT j.id, a.tenant_id, NULL::text, coalesce((SELECT uri FROM activities WHERE id = request_id), thread), a.uri, set_aside_for, attempts + 1, created_at
      FROM repository_jobs j JOIN actors a ON a.id = j.actor_id WHERE set_aside_for IS NOT NULL`,
    replay: (chosen) => sql`
      UPDATE repository_jobs SET set_aside_for = NULL, attempts = 0 WHERE ${chosen} RETURNING ${jobQueueOf('')} || storage, thread`,
    discard: (chosen) => sql`DELETE FROM repository_jobs WHERE ${chosen}`,
  };

  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
  ) {}

  /** A fetch that nobody asked for is left out if another is waiting behind the one that may be running. */
  async add<Kind extends JobKind>(
    transaction: Transaction,
    job: NewJob<Kind>,
    { isQuiet = false } = {},
  ): Promise<void> {
    const { kind, repositoryId, actorId, thread, requestId = null, details } = job;
    const [storage] = await transaction.column<string>(sql`
      INSERT INTO repository_jobs (repository_id, storage, thread, kind, actor_id, request_id, details, trace)
      SELECT actor_id, storage, ${thread}, ${kind}, ${actorId}, ${requestId}, ${asJson(details)}, ${currentTrace()} FROM repositories
      WHERE actor_id = ${repositoryId}
        AND (${!REPEATS.includes(kind)} OR (SELECT count(*) FROM repository_jobs WHERE thread = ${thread} AND kind = ${kind}) < 2)
      RETURNING storage`);
    if (storage !== undefined && !isQuiet) transaction.afterCommit(() => this.wake(storage, thread));
  }

  wake(storage: string, thread: string): void {
    this.queues.wake(jobQueueOf(storage), [thread]);
  }

  next<Kind extends JobKind = JobKind>(
    storage: string,
    thread: string,
    afterId = 0,
  ): Promise<QueuedJob<Kind> | undefined> {
    return this.database.row(sql`
      SELECT id, kind, repository_id, actor_id, thread, request_id, details, attempts, trace,
        greatest(0, extract(epoch FROM retry_at - now()) * 1000)::float8 AS due_in_ms
      FROM repository_jobs WHERE thread = ${thread} AND storage = ${storage} AND id > ${afterId} AND ${IS_LIVE} ORDER BY id LIMIT 1`);
  }

  async isWaiting(session: Session, thread: string, kind: JobKind): Promise<boolean> {
    return (
      (await session.row(
        sql`SELECT FROM repository_jobs WHERE thread = ${thread} AND kind = ${kind} AND ${IS_LIVE} LIMIT 1`,
      )) !== undefined
    );
  }

  /** False if another worker has finished it. */
  async take(transaction: Transaction, { id }: QueuedJob): Promise<boolean> {
    return (await transaction.run(sql`DELETE FROM repository_jobs WHERE id = ${id}`)) > 0;
  }

  async postpone({ id }: QueuedJob, delayMs: number): Promise<void> {
    await this.database.run(
      sql`UPDATE repository_jobs SET attempts = attempts + 1, retry_at = ${afterMilliseconds(delayMs)} WHERE id = ${id}`,
    );
  }

  async setAside({ id }: QueuedJob, reason: string): Promise<void> {
    await this.database.run(
      sql`UPDATE repository_jobs SET set_aside_for = ${reason}, retry_at = NULL WHERE id = ${id}`,
    );
    countUp('activities', { stage: 'jobs', outcome: 'set-aside' });
  }

  threadsOn(storage: string): Promise<string[]> {
    return this.database.column(
      sql`SELECT DISTINCT thread FROM repository_jobs WHERE storage = ${storage} AND ${IS_LIVE}`,
    );
  }
}

import { Injectable } from '@nestjs/common';
import { repositoryQueueOf } from '#forgefed/resources';
import { currentTrace, Queues, type Trace } from '#platform';
import { Database, sql, type Transaction } from '#store';
import { isBranch, isTag, type RefUpdate } from '#vcs';
import { type HostedGit, Volume } from '../storage/volume.js';

/** One run of `git receive-pack`. */
export interface Push {
  readonly id: string;
  readonly repositoryId: number;
  readonly pusher: string;
  readonly trace: Trace;
}

export interface JournalEntry extends RefUpdate {
  readonly id: number;
  readonly push: string;
  readonly pusherUri: string;
  readonly trace?: Trace;
  /** The post-receive hook has reported it. */
  readonly isConfirmed: boolean;
  /** Git has ended, or has had so long that it must have. */
  readonly isOver: boolean;
}

/** A git that outlives its service can still move refs, so an unreported update is watched for this long. */
const UNDECIDED = sql`interval '10 minutes'`;

/**
 * The lane of a repository: updates of branches and tags, written down before git makes them. Whatever dies, and when, every update
 * that git made has an entry.
 */
@Injectable()
export class PushJournal {
  readonly queue: string;

  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
    private readonly volume: Volume,
  ) {
    this.queue = repositoryQueueOf(volume.name);
  }

  async propose(push: Push, updates: readonly RefUpdate[]): Promise<void> {
    const branches = updates.filter(
      ({ ref, hashBefore, hashAfter }) => (isBranch(ref) || isTag(ref)) && hashBefore !== hashAfter,
    );
    await this.database.run(sql`
      INSERT INTO ref_updates (repository_id, push, pusher_uri, trace, undecided_until, ref, hash_before, hash_after)
      SELECT ${push.repositoryId}, ${push.id}, ${push.pusher}, ${push.trace}, now() + ${UNDECIDED}, * FROM unnest(
        ${branches.map(({ ref }) => ref)}::bytea[],
        ${branches.map(({ hashBefore }) => hashBefore)}::text[],
        ${branches.map(({ hashAfter }) => hashAfter)}::text[])`);
  }

  async confirm(push: Push, updates: readonly RefUpdate[]): Promise<void> {
    await this.close(
      push,
      updates.map(({ ref }) => ref),
    );
  }

  /** Git has finished with the push. Updates that were not confirmed are judged by where the refs now stand. */
  async close(push: Push, confirmed: readonly Buffer[] = []): Promise<void> {
    const closed = await this.database.run(sql`
      UPDATE ref_updates SET is_confirmed = ref = ANY(${confirmed}::bytea[]), undecided_until = '-infinity'
      WHERE repository_id = ${push.repositoryId} AND push = ${push.id} AND undecided_until > '-infinity'`);
    if (closed > 0) this.queues.wake(this.queue, [push.repositoryId]);
  }

  /** For branches that the server moves itself. They are announced like any push. */
  async move({ id: repositoryId, git }: HostedGit, pusher: string, updates: readonly RefUpdate[]): Promise<void> {
    if (updates.length === 0) return;
    const push = { id: crypto.randomUUID(), repositoryId, pusher, trace: currentTrace() };
    await this.propose(push, updates);
    await git
      .moveRefs(updates)
      .then(() => this.confirm(push, updates))
      .finally(() => this.close(push));
  }

  entries(repositoryId: number): Promise<JournalEntry[]> {
    return this.database.rows(sql`
      SELECT id, push, pusher_uri, trace, ref, hash_before, hash_after, is_confirmed, undecided_until <= now() AS is_over
      FROM ref_updates WHERE repository_id = ${repositoryId} ORDER BY id`);
  }

  /** Returns the ids that were still there, so that each entry is announced by one worker. */
  async take(transaction: Transaction, entries: readonly JournalEntry[]): Promise<Set<number>> {
    return new Set(
      await transaction.column<number>(
        sql`DELETE FROM ref_updates WHERE id = ANY(${entries.map(({ id }) => id)}) RETURNING id`,
      ),
    );
  }

  dueKeys(): Promise<string[]> {
    return this.database.column(sql`
      SELECT DISTINCT repository_id::text FROM ref_updates JOIN repositories ON actor_id = repository_id WHERE storage = ${this.volume.name}`);
  }
}

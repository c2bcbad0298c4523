import { Injectable } from '@nestjs/common';
import type { LocalActor } from '#federation';
import { countUp, currentTrace, Queues, type Trace } from '#platform';
import { asJson, Database, type Session, sql, type Statement, type Transaction } from '#store';

/** What each kind of change says beyond the actor that it happened to. The rest is read when its turn comes. */
export interface ChangeDetails {
  actor: { readonly creator?: string };
  item: { readonly uri: string; readonly isNew?: boolean };
  push: {
    readonly pusher: string;
    readonly pusherName?: string | undefined;
    readonly branch?: string | undefined;
    readonly count: number;
    readonly title: string;
  };
}

export type ChangeKind = keyof ChangeDetails;

export type PendingChange = {
  [Kind in ChangeKind]: { readonly kind: Kind; readonly details: ChangeDetails[Kind] };
}[ChangeKind] & {
  readonly id: number;
  readonly trace: Trace;
  /** What happened in private never becomes news, even if the resource has been made public since. */
  readonly wasOpen: boolean;
};

export const CHANGES_QUEUE = 'changes';

/** Whether anything of an actor may be in a feed or a search. */
export const isOpen = ({ deletedAt, visibility, isFederated }: LocalActor): boolean =>
  !deletedAt && visibility !== 'private' && isFederated;

/** The same, as a condition on a row of `actors`. */
export const isOpenRow = (actor: Statement): Statement =>
  sql`(${actor}.deleted_at IS NULL AND ${actor}.visibility <> 'private' AND ${actor}.is_federated)`;

/** Feeds and search follow these in a lane of their own, so that no request waits for a feed's lock. */
@Injectable()
export class Changes {
  constructor(
    private readonly database: Database,
    private readonly queues: Queues,
  ) {}

  async note<Kind extends ChangeKind>(
    transaction: Transaction,
    actorId: number,
    kind: Kind,
    details: ChangeDetails[Kind],
  ): Promise<void> {
    await transaction.run(sql`
      INSERT INTO changes (actor_id, kind, details, trace, was_open)
      SELECT id, ${kind}, ${asJson(details)}, ${currentTrace()}, ${isOpenRow(sql`a`)} FROM actors a WHERE id = ${actorId}`);
    transaction.afterCommit(() => this.queues.wake(CHANGES_QUEUE, [actorId]));
  }

  /** The oldest, which a second worker then waits for. */
  async next(session: Session, actorId: number): Promise<PendingChange | undefined> {
    return session.row(
      sql`SELECT id, kind, details, was_open, trace FROM changes WHERE actor_id = ${actorId} AND set_aside_for IS NULL ORDER BY id LIMIT 1 FOR UPDATE`,
    );
  }

  async finish(transaction: Transaction, { id }: PendingChange): Promise<void> {
    await transaction.run(sql`DELETE FROM changes WHERE id = ${id}`);
  }

  async setAside({ id }: PendingChange, reason: string): Promise<void> {
    await this.database.run(sql`UPDATE changes SET set_aside_for = ${reason} WHERE id = ${id}`);
    countUp('activities', { stage: CHANGES_QUEUE, outcome: 'set-aside' });
  }

  dueKeys(): Promise<string[]> {
    return this.database.column(sql`SELECT DISTINCT actor_id::text FROM changes WHERE set_aside_for IS NULL`);
  }
}

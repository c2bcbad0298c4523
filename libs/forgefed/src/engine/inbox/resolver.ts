import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Tenant } from '#accounts';
import { type LocalActor, QUEUE } from '#federation';
import { type InboxTask, InboxTasks } from '#federation';
import { crashed, Log, Queues, Settings } from '#platform';
import { InboxDispatcher, type Resolution } from './dispatcher.js';

export type Resolved = { readonly task: InboxTask } & PromiseSettledResult<Resolution>;

/** How long an actor's whole lane waits for one sender's fetches. */
const PATIENCE_MS = 200;
/** A hold is extended for as long as its step runs, so it lapses only if this process dies. */
const HOLD_MS = 6000;

/** Runs the first step for a batch. A slow server holds up its own actor's activities, in order, and nobody else's. */
@Injectable()
export class Resolver {
  /** Steps that outlasted their batch, kept for the drain that comes back for them. */
  private readonly overdue = new LRUCache<number, Promise<Resolved>>({ max: 1000, ttl: 60_000 });

  constructor(
    private readonly dispatcher: InboxDispatcher,
    private readonly tasks: InboxTasks,
    private readonly queues: Queues,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  /** Returns those that are ready, in order of receipt. */
  async resolve(tenant: Tenant, recipient: LocalActor, batch: readonly InboxTask[]): Promise<Resolved[]> {
    const patience = Promise.withResolvers<undefined>();
    const timer = setTimeout(() => patience.resolve(undefined), PATIENCE_MS);
    const ready: Resolved[] = [];
    const resolveInOrder = async (tasks: readonly InboxTask[]): Promise<void> => {
      for (const task of tasks) {
        const step = this.overdue.get(task.id) ?? this.start(tenant, recipient, task);
        const resolved = await Promise.race([step, patience.promise]);
        if (!resolved) return this.leaveRunning(recipient, task, step);
        this.overdue.delete(task.id);
        ready.push(resolved);
      }
    };
    await Promise.all([...Map.groupBy(batch, ({ sender }) => sender).values()].map(resolveInOrder)).finally(() =>
      clearTimeout(timer),
    );
    return ready.sort((left, right) => left.task.id - right.task.id);
  }

  isOverdue({ id }: InboxTask): boolean {
    return this.overdue.has(id);
  }

  private start(tenant: Tenant, recipient: LocalActor, task: InboxTask): Promise<Resolved> {
    // Steps run side by side, so this is more deaths than one other message causes before it is set aside.
    if (task.lapsedHolds > this.settings.env.BELLOWS_SET_ASIDE_CRASHES + 1)
      return Promise.resolve({ task, status: 'rejected', reason: new Error(crashed(task.lapsedHolds)) });
    return this.dispatcher.resolve(tenant, recipient, task).then(
      (value) => ({ task, status: 'fulfilled', value }),
      (reason: unknown) => ({ task, status: 'rejected', reason }),
    );
  }

  private async leaveRunning(recipient: LocalActor, task: InboxTask, step: Promise<Resolved>): Promise<void> {
    this.overdue.set(task.id, step);
    await this.tasks.hold(task, HOLD_MS);
    const extending = setInterval(() => void this.tasks.extendHold(task, HOLD_MS).catch(() => undefined), HOLD_MS / 3);
    step
      .finally(() => clearInterval(extending))
      .then(() => this.tasks.release(task))
      .then(() => this.queues.wake(QUEUE.inbox, [recipient.id]))
      .catch((error: unknown) => this.log.warn('A held activity could not be released; its hold will run out', error));
  }
}

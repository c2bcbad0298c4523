import { Injectable } from '@nestjs/common';
import { type Tenant, Tenants } from '#accounts';
import { Forwarding, History, type HistoryEntry, type LocalActor, LocalActors, Outbox, QUEUE } from '#federation';
import { backoff, type Lane, Log, messageOf, Settings } from '#platform';
import { Database, isOutage, type Transaction } from '#store';
import { type Incoming, type Outcome, refused } from './inbox-handler.js';
import { identityOf, type InboxItem, type InboxTask, InboxTasks } from './inbox-tasks.js';
import { type Resolved, Resolver } from './resolver.js';

/** Applies the rules to what waits for one local actor, in order of receipt. */
@Injectable()
export class InboxLane implements Lane {
  readonly queue = QUEUE.inbox;
  readonly concurrency = 16;

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly tasks: InboxTasks,
    private readonly resolver: Resolver,
    private readonly outbox: Outbox,
    private readonly forwarding: Forwarding,
    private readonly history: History,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  async drain(key: string): Promise<boolean> {
    const batch = await this.tasks.due(Number(key));
    const recipient = batch.length > 0 ? await this.actors.byId(Number(key)) : undefined;
    if (!recipient) return false;
    const tenant = await this.tenants.byId(recipient.tenantId);
    await this.applyOrSplit(tenant, recipient, await this.resolver.resolve(tenant, recipient, batch));
    return true;
  }

  nextDue(key: string): Promise<number | undefined> {
    return this.tasks.nextDue(Number(key));
  }

  dueKeys(): Promise<string[]> {
    return this.tasks.dueKeys();
  }

  /** A batch is one transaction. If a handler throws, its halves are tried in turn until the one at fault stands alone. */
  private async applyOrSplit(tenant: Tenant, recipient: LocalActor, batch: readonly Resolved[]): Promise<void> {
    const [first] = batch;
    if (!first) return;
    try {
      await this.database.transaction((transaction) => this.applyAll(transaction, tenant, recipient.id, batch));
    } catch (error) {
      if (isOutage(error)) throw error;
      if (batch.length === 1) return this.setAside(tenant, recipient, first.task, error);
      const middle = Math.ceil(batch.length / 2);
      await this.applyOrSplit(tenant, recipient, batch.slice(0, middle));
      await this.applyOrSplit(tenant, recipient, batch.slice(middle));
    }
  }

  /** The duplicate check, the change and the answers commit together. */
  private async applyAll(
    transaction: Transaction,
    tenant: Tenant,
    actorId: number,
    batch: readonly Resolved[],
  ): Promise<void> {
    const recipient = await this.actors.lock(transaction, actorId);
    if (!recipient) return;
    const { open, seen } = await this.tasks.survey(
      transaction,
      actorId,
      batch.map(({ task }) => task),
    );
    const finished: number[] = [];
    const items: InboxItem[] = [];
    const entries: HistoryEntry[] = [];

    for (const resolved of batch.filter(({ task }) => open.has(task.id))) {
      const { task } = resolved;
      const note = (outcome: string, detail: string): unknown =>
        entries.push({ activityUri: task.uri, stage: 'inbox', outcome, party: recipient.uri, detail });
      const remember = (identity: string, isListed: boolean): void => {
        seen.add(identity);
        items.push({ identity, activityId: task.activityId, isListed });
      };
      const identity = identityOf(task.sender, task.uri);
      if (seen.has(identity)) {
        finished.push(task.id);
        note('duplicate', 'It was received before, or undone before it arrived.');
        continue;
      }
      if (resolved.status === 'rejected') throw resolved.reason;
      const outcome = this.withinPatience(task, await resolved.value.apply(transaction, recipient));
      if (outcome.kind !== 'applied') note(outcome.kind, outcome.reason);
      if (outcome.kind === 'waiting') {
        await this.tasks.postpone(transaction, task, backoff(task.attempts + 1, this.settings.retryPolicy));
        continue;
      }
      finished.push(task.id);
      remember(identity, outcome.kind === 'applied');
      const undone = undoneBy(resolved.value.incoming);
      if (undone) remember(undone, false);
      if (outcome.kind === 'applied')
        await this.forwarding.consider(
          transaction,
          tenant,
          recipient,
          resolved.value.incoming.activity,
          task.activityId,
        );
      for (const outgoing of outcome.send) await this.outbox.publish(transaction, tenant, outgoing);
    }
    await this.tasks.finish(transaction, actorId, finished, items);
    await this.history.record(transaction, tenant.id, entries);
  }

  private withinPatience({ attempts, createdAt }: InboxTask, outcome: Outcome): Outcome {
    const isOverdue = attempts > 0 && Date.now() - createdAt.getTime() > this.settings.env.BELLOWS_WAIT_FOR_OBJECT;
    return outcome.kind === 'waiting' && isOverdue ? refused(`Gave up waiting. ${outcome.reason}`) : outcome;
  }

  private async setAside(tenant: Tenant, recipient: LocalActor, task: InboxTask, error: unknown): Promise<void> {
    this.log.error('An activity was set aside', error, { activity: task.uri, recipient: recipient.uri });
    const detail = messageOf(error);
    await this.database.transaction(async (transaction) => {
      await this.tasks.setAside(transaction, task, detail);
      await this.history.record(transaction, tenant.id, [
        { activityUri: task.uri, stage: 'inbox', outcome: 'set-aside', party: recipient.uri, detail },
      ]);
    });
  }
}

/** An activity that its Undo has overtaken counts as seen, so that it has no effect when it comes. */
function undoneBy({ activity, antecedent }: Incoming): string | undefined {
  return activity.type === 'Undo' && antecedent?.id !== undefined
    ? identityOf(activity.actor, antecedent.id)
    : undefined;
}

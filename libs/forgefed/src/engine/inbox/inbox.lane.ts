import { Injectable } from '@nestjs/common';
import { type Tenant, Tenants } from '#accounts';
import {
  BATCH,
  Forwarding,
  History,
  InboxNotices,
  type InboxTask,
  InboxTasks,
  type LocalActor,
  LocalActors,
  Outbox,
  PeerRules,
  QUEUE,
} from '#federation';
import {
  backoff,
  countUp,
  currentTrace,
  inSpan,
  inTrace,
  type Lane,
  Log,
  messageOf,
  type Next,
  Settings,
  type Suspect,
  type Trace,
} from '#platform';
import { Database, isOutage, isStatementTimeout, type Transaction } from '#store';
import { BatchRecord } from './batch-record.js';
import type { Outcome } from './outcomes.js';
import { type Resolved, Resolver } from './resolver.js';

/** Applies the rules to what waits for one local actor, in order of receipt. */
@Injectable()
export class InboxLane implements Lane {
  readonly queue = QUEUE.inbox;
  readonly concurrency = 16;
  readonly batchSize = BATCH;

  constructor(
    private readonly database: Database,
    private readonly tenants: Tenants,
    private readonly actors: LocalActors,
    private readonly tasks: InboxTasks,
    private readonly resolver: Resolver,
    private readonly peerRules: PeerRules,
    private readonly outbox: Outbox,
    private readonly forwarding: Forwarding,
    private readonly history: History,
    private readonly notices: InboxNotices,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  async drain(key: string): Promise<Next> {
    const batch = await this.tasks.due(Number(key));
    const recipient = batch.length > 0 ? await this.actors.byId(Number(key)) : undefined;
    if (!recipient) return this.tasks.nextDue(Number(key));
    await this.work(recipient, batch);
    return 0;
  }

  async nextSuspect(key: string): Promise<Suspect | undefined> {
    const [task] = await this.tasks.due(Number(key), 1);
    const recipient = task && (await this.actors.byId(Number(key)));
    if (!recipient) return undefined;
    return {
      id: task.id,
      work: () => this.work(recipient, [task]),
      isDeferred: () => this.resolver.isOverdue(task),
      setAside: (reason) => this.setAside(recipient, task, reason),
    };
  }

  dueKeys(): Promise<string[]> {
    return this.tasks.dueKeys();
  }

  private async work(recipient: LocalActor, batch: readonly InboxTask[]): Promise<void> {
    const tenant = await this.tenants.byId(recipient.tenantId);
    const blocked = await this.peerRules.blockedAmong(
      tenant,
      batch.map(({ sender }) => sender),
      recipient,
    );
    const tasks = batch.map((task) => (blocked.has(task.sender) ? { ...task, isBlocked: true } : task));
    await this.applyOrSplit(tenant, recipient, await this.resolver.resolve(tenant, recipient, tasks));
  }

  /** A batch is one transaction. If a handler throws, its halves are tried in turn until the one at fault stands alone. */
  private async applyOrSplit(tenant: Tenant, recipient: LocalActor, batch: readonly Resolved[]): Promise<void> {
    const [first] = batch;
    if (!first) return;
    try {
      await this.database.transaction((transaction) => this.applyAll(transaction, tenant, recipient.id, batch));
    } catch (error) {
      if (isOutage(error) || isStatementTimeout(error)) throw error;
      if (batch.length === 1) return this.setAside(recipient, first.task, error);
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
    const locked = await this.actors.lock(transaction, actorId);
    if (!locked) return;
    let recipient = locked;
    const { open, seen } = await this.tasks.survey(
      transaction,
      actorId,
      batch.map(({ task }) => task),
    );
    const record = new BatchRecord(recipient, seen);
    for (const run of independentRuns(batch.filter(({ task }) => open.has(task.id)))) {
      const fresh = run.filter(({ task }) => !record.dropIfDuplicate(task));
      const results = await Promise.all(
        fresh.map(async (resolved) => {
          if (resolved.status === 'rejected') throw resolved.reason;
          const { task, value } = resolved;
          const apply = async (): Promise<{ outcome: Outcome; trace: Trace }> => ({
            outcome: this.withinPatience(task, await value.apply(transaction, recipient)),
            trace: currentTrace(),
          });
          return {
            task,
            value,
            ...(await inSpan('apply', task.trace, { 'activity.id': task.uri }, apply, ({ outcome }) => ({
              outcome: outcome.kind,
            }))),
          };
        }),
      );
      for (const { task, value, outcome, trace } of results) {
        recipient = outcome.recipient ?? recipient;
        record.add(task, value.incoming, outcome);
        if (outcome.kind === 'applied' && value.isForFollowers)
          await this.forwarding.consider(transaction, tenant, recipient, value.incoming.activity, task.activityId);
        if (outcome.kind === 'waiting')
          await this.tasks.postpone(transaction, task, backoff(task.attempts + 1, this.settings.retryPolicy));
        else if (outcome.send.length > 0)
          await inTrace(trace, () => this.outbox.publishAll(transaction, tenant, outcome.send));
      }
    }
    await this.tasks.finish(transaction, actorId, record.finished, record.items);
    await this.history.record(transaction, tenant.id, record.history);
    const listed = record.items.filter(({ isListed }) => isListed).length;
    transaction.afterCommit(() => countUp('activities', { stage: 'inbox', outcome: 'applied' }, listed));
    if (listed > 0 && recipient.type === 'Person') transaction.afterCommit(() => this.notices.announce(actorId));
  }

  private withinPatience({ attempts, createdAt }: InboxTask, outcome: Outcome): Outcome {
    const isOverdue = attempts > 0 && Date.now() - createdAt.getTime() > this.settings.env.BELLOWS_WAIT_FOR_OBJECT;
    return outcome.kind === 'waiting' && isOverdue ? outcome.otherwise : outcome;
  }

  private async setAside(recipient: LocalActor, task: InboxTask, error: unknown): Promise<void> {
    this.log.error('An activity was set aside', error, { activity: task.uri, recipient: recipient.uri });
    const detail = messageOf(error);
    await this.database.transaction(async (transaction) => {
      await this.tasks.setAside(transaction, task, detail);
      await this.history.record(transaction, recipient.tenantId, [
        { activityUri: task.uri, stage: 'inbox', outcome: 'set-aside', party: recipient.uri, detail },
      ]);
    });
  }
}

/** Splits a batch, in order, into runs whose members change different things. Most activities are a run by themselves. */
function* independentRuns(batch: readonly Resolved[]): Generator<Resolved[]> {
  let run: Resolved[] = [];
  const claimed = new Set<string | undefined>();
  for (const resolved of batch) {
    const claims = [resolved.status === 'fulfilled' ? resolved.value.touches : undefined, resolved.task.uri];
    if (claimed.has(undefined) || claims.some((claim) => claim === undefined || claimed.has(claim))) {
      yield run;
      run = [];
      claimed.clear();
    }
    run.push(resolved);
    for (const claim of claims) claimed.add(claim);
  }
  yield run;
}

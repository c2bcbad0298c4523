import { type HistoryEntry, identityOf, type InboxItem, type InboxTask, type LocalActor } from '#federation';
import type { Incoming } from './inbox-handler.js';
import type { Outcome } from './outcomes.js';

/** What one batch does to an inbox, gathered so that it is written in a few statements. */
export class BatchRecord {
  readonly finished: number[] = [];
  readonly items: InboxItem[] = [];
  readonly history: HistoryEntry[] = [];

  constructor(
    private readonly recipient: LocalActor,
    private readonly seen: Set<string>,
  ) {}

  dropIfDuplicate(task: InboxTask): boolean {
    if (!this.seen.has(task.identity)) return false;
    this.finished.push(task.id);
    this.note(task, 'duplicate', 'It was received before, or undone before it arrived.');
    return true;
  }

  add(task: InboxTask, { activity, antecedent }: Incoming, outcome: Outcome): void {
    if (outcome.kind !== 'applied') this.note(task, outcome.kind, outcome.reason);
    if (outcome.kind === 'waiting') return;
    this.finished.push(task.id);
    this.remember(task, task.identity, outcome.kind === 'applied' && !outcome.isUnlisted);
    if (outcome.isUnlisted) this.note(task, 'reported', 'It went to the moderators.');
    // An activity that its Undo has overtaken counts as seen, so that it has no effect when it comes.
    if (activity.type === 'Undo' && antecedent?.id !== undefined)
      this.remember(task, identityOf(activity.actor, antecedent.id), false);
  }

  private remember({ activityId }: InboxTask, identity: string, isListed: boolean): void {
    this.seen.add(identity);
    this.items.push({ identity, activityId, isListed });
  }

  private note({ uri }: InboxTask, outcome: string, detail: string): void {
    this.history.push({ activityUri: uri, stage: 'inbox', outcome, party: this.recipient.uri, detail });
  }
}

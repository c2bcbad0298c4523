import { Injectable } from '@nestjs/common';
import { type Changes, idOf } from '#activitystreams';
import { Outbox, type Outgoing, TopicFollowers } from '#federation';
import { type CommandContext, DomainEvents, type ResourceRequest } from '#forgefed/engine';
import type { Transaction } from '#store';
import { ConfidentialReaders } from '../items/confidential-readers.js';
import { isMergeRequest, type ItemRecord, type ItemState, type PropertiesOf, type Ticket } from '../items/item.js';
import type { TicketChange } from '../items/item-events.js';
import { Items, type NewItem } from '../items/items.js';
import { milestoneNews } from '../planning/ticket-planning.js';
import { dependencyNews } from './dependency-news.js';
import { ProposedBranches } from './proposed-branches.js';

/** A number and a time are given for a ticket that began elsewhere. */
export interface NewTicket extends Omit<NewItem<'Ticket'>, 'type' | 'parent' | 'state'> {
  /** The Grant by which its author follows it. */
  readonly capability?: string | undefined;
}

/** The commands that change issues and merge requests. Each does all that follows from it, but for telling followers. */
@Injectable()
export class Tickets {
  constructor(
    private readonly items: Items,
    private readonly events: DomainEvents,
    private readonly followers: TopicFollowers,
    private readonly readers: ConfidentialReaders,
    private readonly branches: ProposedBranches,
    private readonly outbox: Outbox,
  ) {}

  async open(command: CommandContext, { capability, ...draft }: NewTicket): Promise<Ticket> {
    const { transaction, resource } = command;
    const ticket = await this.items.create(transaction, resource, { ...draft, type: 'Ticket' });
    await this.followers.add(transaction, resource, ticket.uri, ticket.properties.attributedTo, capability);
    await this.publish(command, await this.branches.watch(command, ticket));
    await this.record(command, ticket, 'opened');
    return ticket;
  }

  async edit(command: CommandContext, ticket: Ticket, changes: Changes<PropertiesOf<'Ticket'>>): Promise<Ticket> {
    const edited = await this.items.update(command.transaction, ticket, changes);
    await this.record(command, ticket, 'edited');
    return edited;
  }

  /** A merge request watches its branch only while it is open. */
  async setState(
    command: CommandContext,
    ticket: Ticket,
    state: 'open' | 'closed' | 'merged',
    mergedHash?: string,
  ): Promise<Ticket> {
    const changed = await this.items.update(
      command.transaction,
      ticket,
      { ...resolutionOf(command, state), mergedHash },
      state,
    );
    await this.publish(
      command,
      await (state === 'open' ? this.branches.watch(command, ticket) : this.branches.unwatch(command, ticket)),
    );
    if (state === 'merged') await this.events.record(command, 'merge_request.merged', { uri: ticket.uri });
    else await this.record(command, ticket, state === 'open' ? 'reopened' : 'closed');
    return changed;
  }

  /** Its roadmap, and the trackers of what it depends on, are told. */
  async remove(command: CommandContext, ticket: Ticket): Promise<void> {
    const { transaction, resource } = command;
    const dependencies = await this.items.of(transaction, ticket, 'TicketDependency');
    await this.branches.discard(command, ticket);
    await this.readers.refresh(transaction, resource, ticket);
    await this.items.remove(transaction, ticket);
    await this.publish(command, [
      ...dependencies.flatMap((dependency) => dependencyNews(resource, dependency, 'Remove')),
      ...milestoneNews(resource, ticket, undefined),
      ...(await this.branches.unwatch(command, ticket)),
    ]);
    await this.record(command, ticket, 'deleted');
  }

  /** Whoever takes part in a ticket follows it, until they undo a Follow of it. */
  subscribe(
    transaction: Transaction,
    { recipient, activity }: ResourceRequest,
    { topicUri }: ItemRecord,
  ): Promise<void> {
    return this.followers.add(transaction, recipient, topicUri, activity.actor, idOf(activity.document.capability));
  }

  private record(command: CommandContext, ticket: Ticket, change: TicketChange): Promise<void> {
    return this.events.record(command, `${isMergeRequest(ticket) ? 'merge_request' : 'ticket'}.${change}`, {
      uri: ticket.uri,
    });
  }

  private publish({ transaction, tenant }: CommandContext, all: readonly Outgoing[]): Promise<void> {
    return this.outbox.publishAll(transaction, tenant, all);
  }
}

/** Who closed a ticket, a review thread or a milestone, and when. */
export const resolutionOf = (
  { cause }: CommandContext,
  state: ItemState,
): Record<'resolvedBy' | 'resolved', string | null> =>
  state === 'open'
    ? { resolvedBy: null, resolved: null }
    : { resolvedBy: cause.actor, resolved: new Date().toISOString() };

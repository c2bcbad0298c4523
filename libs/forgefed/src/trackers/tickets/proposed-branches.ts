import { Injectable } from '@nestjs/common';
import { type LocalActor, LocalActors, type Outgoing } from '#federation';
import type { CommandContext } from '#forgefed/engine';
import { RepositoryJobs, Upstreams } from '#forgefed/resources';
import { addressOf, isMergeRequest, PATCH_SET, type Ticket } from '../items/item.js';
import { Items } from '../items/items.js';

/** The git side of a merge request's life. An issue has none. */
@Injectable()
export class ProposedBranches {
  constructor(
    private readonly actors: LocalActors,
    private readonly items: Items,
    private readonly upstreams: Upstreams,
    private readonly jobs: RepositoryJobs,
  ) {}

  /** Has it fetched again whenever its origin is pushed to. */
  async watch(command: CommandContext, ticket: Ticket): Promise<Outgoing[]> {
    const { attachment, attributedTo: readerUri } = ticket.properties;
    const repository = await this.targetOf(command, ticket);
    if (!attachment?.origin || !repository) return [];
    return this.upstreams.watch(command.transaction, command.tenant, command.resource, {
      watcherUri: ticket.uri,
      kind: 'refresh',
      uri: addressOf(attachment.origin).repository,
      repositoryId: repository.id,
      readerUri,
    });
  }

  async unwatch({ transaction, resource }: CommandContext, ticket: Ticket): Promise<Outgoing[]> {
    return isMergeRequest(ticket) ? this.upstreams.unwatch(transaction, resource, ticket.uri) : [];
  }

  /** Lets git forget the commits of one that is deleted. */
  async discard(command: CommandContext, ticket: Ticket): Promise<void> {
    const { transaction, resource } = command;
    const repository = await this.targetOf(command, ticket);
    if (!repository) return;
    const versions = (await this.items.of(transaction, ticket, PATCH_SET)).map(({ uri }) => uri);
    await this.jobs.add(transaction, {
      kind: 'discard',
      repositoryId: repository.id,
      actorId: resource.id,
      thread: ticket.uri,
      details: { versions },
    });
  }

  private async targetOf(
    { transaction, tenant }: CommandContext,
    { properties: { attachment } }: Ticket,
  ): Promise<LocalActor | undefined> {
    return attachment && this.actors.byUri(tenant, addressOf(attachment.target).repository, transaction);
  }
}

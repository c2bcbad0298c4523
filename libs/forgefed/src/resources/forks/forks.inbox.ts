import { Injectable } from '@nestjs/common';
import { idOf, idsOf, type JsonObject, sameOrigin } from '#activitystreams';
import { type FetchContext, type Fetched, type LocalActor, RemoteActors } from '#federation';
import type { Transaction } from '#store';
import { Lookup } from '../../access/lookup/lookup.js';
import {
  applied,
  type InboxHandler,
  type Incoming,
  type Outcome,
  refused,
  unfetched,
} from '../../engine/inbox/inbox-handler.js';
import { Lists } from '../../engine/lists.js';

/** A Factory's Accept of a Create that copies this repository. The copy's own word decides whether it is listed. */
@Injectable()
export class ForkedInboxHandler implements InboxHandler<Fetched<{ document: JsonObject }>> {
  readonly route = {
    activities: ['Accept'],
    recipients: ['Repository'],
    when: ({ recipient, activity: { document }, antecedent }: Incoming): boolean =>
      idOf(document.result) !== undefined &&
      idOf(document.origin ?? antecedent?.object?.origin ?? antecedent?.object?.forkedFrom) === recipient.uri,
  };

  constructor(
    private readonly lookup: Lookup,
    private readonly lists: Lists,
    private readonly remoteActors: RemoteActors,
  ) {}

  resolve({ activity }: Incoming, fetchContext: FetchContext): Promise<Fetched<{ document: JsonObject }>> {
    return this.lookup.typed(fetchContext, idOf(activity.document.result), 'Repository');
  }

  async apply(
    transaction: Transaction,
    { tenant, recipient, activity }: Incoming,
    found: Fetched<{ document: JsonObject }>,
  ): Promise<Outcome> {
    if (!found.ok) return unfetched(found);
    const { document } = found;
    const fork = idOf(document) ?? '';
    if (!sameOrigin(fork, activity.actor) || idOf(document.origin ?? document.forkedFrom) !== recipient.uri)
      return refused('Its result does not name this repository as its origin.');
    // So that its Delete, or its turning private, is believed later.
    if (!tenant.owns(fork)) await this.remoteActors.learn(tenant, fork, document, transaction);
    await this.lists.add(transaction, recipient, `${recipient.uri}/forks`, fork, fork);
    return applied();
  }
}

/** The repository that lists this one among its forks, and so must hear when it is deleted or turns private. */
export function forkedFrom({ relations, visibility }: LocalActor): string[] {
  return visibility === 'private' ? [] : idsOf(relations.origin);
}

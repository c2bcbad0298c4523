import { idOf, sameOrigin } from '#activitystreams';
import { type FetchContext, RemoteActors } from '#federation';
import {
  applied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  Lists,
  NONE,
  type Outcome,
  refused,
  unfetched,
  UNTYPED,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { type Found, Lookup } from '../documents/lookup.js';

/** A Factory's Accept of a Create that copies this repository. The copy's own word decides whether it is listed. */
@InboxRoute(
  { activity: 'Accept', recipient: 'Repository', antecedent: 'Create' },
  {
    activity: 'Accept',
    recipient: 'Repository',
    antecedent: NONE,
    objectType: ['Create', UNTYPED],
    target: 'recipient',
  },
)
export class ForkedInboxHandler implements InboxHandler<Found | undefined> {
  constructor(
    private readonly lookup: Lookup,
    private readonly lists: Lists,
    private readonly remoteActors: RemoteActors,
  ) {}

  async resolve(
    { recipient, activity: { document }, antecedent }: Incoming,
    fetchContext: FetchContext,
  ): Promise<Found | undefined> {
    const [copy, origin] = [
      document.result,
      document.origin ?? antecedent?.object?.origin ?? antecedent?.object?.forkedFrom,
    ].map(idOf);
    return copy !== undefined && origin === recipient.uri
      ? this.lookup.typed(fetchContext, copy, 'Repository')
      : undefined;
  }

  async apply(
    transaction: Transaction,
    { tenant, recipient, activity }: Incoming,
    found: Found | undefined,
  ): Promise<Outcome> {
    if (!found) return applied();
    if (!found.ok) return unfetched(found);
    const { id: fork, document } = found;
    if (!sameOrigin(fork, activity.actor) || idOf(document.origin ?? document.forkedFrom) !== recipient.uri)
      return refused('Its result does not name this repository as its origin.');
    // So that its Delete, or its turning private, is believed later.
    if (!tenant.owns(fork)) await this.remoteActors.learn(tenant, fork, document, transaction);
    await this.lists.add(transaction, recipient, `${recipient.uri}/forks`, fork, fork);
    return applied();
  }
}

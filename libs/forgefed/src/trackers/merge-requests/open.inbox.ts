import { type JsonObject, objectOf } from '#activitystreams';
import { type FetchContext, type Fetched, identityOf } from '#federation';
import {
  applied,
  denied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  type Outcome,
  rejected,
  type ResourceRequest,
} from '#forgefed/engine';
import { RepositoryJobs } from '#forgefed/resources';
import type { Transaction } from '#store';
import { attachedOffers } from '../items/embedded-lists.js';
import type { BranchAddress } from '../items/item.js';
import { changing } from '../items/item-roles.js';
import { parseTicket } from '../tickets/ticket-form.js';
import { BranchReader } from './branch-reader.js';
import { parsePatches } from './merge-offer.js';
import { PatchSets } from './patch-sets.js';

type Ends = readonly [origin: Fetched<{ address?: BranchAddress }>, target: Fetched<{ address?: BranchAddress }>];

const offersIn = ({ activity }: ResourceRequest): JsonObject[] =>
  attachedOffers(objectOf(activity.document.object) ?? {});

/** Checks the request and hands it to the hook service, which answers once it has the commits. */
@InboxRoute({ activity: ['Offer', 'Create'], recipient: 'PatchTracker', objectType: 'Ticket', target: 'recipient' })
export class OpenMergeRequestInboxHandler implements InboxHandler<Ends> {
  readonly requires = changing('report');

  constructor(
    private readonly branches: BranchReader,
    private readonly patchSets: PatchSets,
    private readonly jobs: RepositoryJobs,
  ) {}

  async resolve(incoming: Incoming, fetchContext: FetchContext): Promise<Ends> {
    const [offer] = offersIn(incoming);
    const read = (end: string): Promise<Ends[number]> =>
      this.branches.read(fetchContext, offer?.[end], end, incoming.activity.actor);
    return [await read('origin'), await read('target')];
  }

  async apply(transaction: Transaction, incoming: Incoming, [origin, target]: Ends): Promise<Outcome> {
    const { tenant, recipient, activity, rowId } = incoming;
    const ticket = parseTicket(incoming);
    if (!ticket.ok) return rejected(incoming, ticket.reason);
    const [offer, ...others] = offersIn(incoming);
    if (!offer || others.length > 0 || (!offer.origin && !offer.object))
      return rejected(
        incoming,
        'A merge request needs one Offer as its "attachment", with a branch as "origin", patches as "object", or both.',
      );
    const repository = await this.patchSets.repositoryOf(transaction, tenant, recipient);
    if (!repository.ok) return rejected(incoming, repository.reason);
    if (!target.ok) return denied(incoming, target);
    if (target.address && target.address.repository !== repository.value.uri)
      return rejected(incoming, `"target" must be ${repository.value.uri}, or one of its branches.`);
    const patches = offer.object ? parsePatches(offer.object, activity.actor) : undefined;
    if (!origin.ok && !patches?.ok) return denied(incoming, origin);
    if (patches?.ok === false && !offer.origin) return rejected(incoming, patches.reason);

    await this.jobs.add(transaction, {
      kind: 'open',
      repositoryId: repository.value.id,
      actorId: recipient.id,
      // One sender's slow server holds up nobody else's requests.
      thread: identityOf(activity.actor, recipient.uri),
      requestId: rowId,
      details: { ticket: ticket.value, origin: origin.ok ? origin.address : undefined, targetRef: target.address?.ref },
    });
    return applied();
  }
}

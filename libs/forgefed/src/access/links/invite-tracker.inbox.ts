import { idOf } from '#activitystreams';
import { type FetchContext, type Fetched, Forwarding, type LocalActor } from '#federation';
import {
  accepted,
  applied,
  checkAccess,
  CHECKED_IN_APPLY,
  denied,
  type InboxHandler,
  InboxRoute,
  type Incoming,
  Lists,
  type Outcome,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { ADMINISTRATION } from '../roles.js';
import { ALL_TRACKERS } from '../tie-kinds.js';
import { TieCollections } from '../ties/tie-collections.js';
import { Ties } from '../ties/ties.js';

/** The resources whose Invite an admin of the tracker has accepted. */
export const consentsOf = ({ uri }: LocalActor): string => `${uri}/consents`;

/** The resource that an answer's Invite is to. Undefined for the Invite itself. */
type Inviter = Fetched<{ owner: string }> | undefined;

/** A tracker is invited to a repository, a roadmap or a workflow. Its admins answer for it. */
@InboxRoute(
  { activity: 'Invite', recipient: ALL_TRACKERS, object: 'recipient' },
  { activity: ['Accept', 'Reject'], recipient: ALL_TRACKERS, antecedent: 'Invite', object: 'recipient' },
)
export class InviteTrackerInboxHandler implements InboxHandler<Inviter> {
  readonly requires = CHECKED_IN_APPLY;

  constructor(
    private readonly collections: TieCollections,
    private readonly ties: Ties,
    private readonly lists: Lists,
    private readonly forwarding: Forwarding,
  ) {}

  async resolve({ antecedent: invite }: Incoming, fetchContext: FetchContext): Promise<Inviter> {
    return (
      invite && (await this.collections.ownerOf(fetchContext, idOf(invite.document.target) ?? '', invite.audience.open))
    );
  }

  async apply(transaction: Transaction, incoming: Incoming, found: Inviter): Promise<Outcome> {
    const { recipient: tracker, activity, rowId } = incoming;
    if (!found) {
      await this.forwarding.show(transaction, tracker, activity, rowId, await this.ties.admins(transaction, tracker));
      return applied();
    }
    if (!found.ok) return denied(incoming, found);
    const { owner } = found;
    if (activity.actor === owner) return applied();
    const forbidden = await checkAccess(transaction, incoming, ADMINISTRATION);
    if (forbidden) return forbidden;
    if (activity.type === 'Accept') await this.lists.add(transaction, tracker, consentsOf(tracker), owner, owner);
    return accepted(
      incoming,
      {},
      { from: tracker, document: { type: activity.type, to: [owner], object: activity.objectId } },
    );
  }
}

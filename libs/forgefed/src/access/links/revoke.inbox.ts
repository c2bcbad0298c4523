import { idsOf, sameOrigin } from '#activitystreams';
import { applied, type InboxHandler, InboxRoute, type Incoming, type Outcome } from '#forgefed/engine';
import { sql, type Transaction } from '#store';
import { HeldGrants } from '../grants/held-grants.js';
import { ALL_TRACKERS } from '../tie-kinds.js';
import { Delegation } from '../ties/delegation.js';
import { TieChanges } from '../ties/tie-changes.js';
import { Ties } from '../ties/ties.js';
import { PROVIDER_LINKS } from '../ties/tracker-links.js';

/** Only an issuer's own Revoke counts. It cascades to everything that was passed on. */
@InboxRoute({ activity: 'Revoke', unless: { recipient: ALL_TRACKERS, sender: PROVIDER_LINKS } })
export class RevokeInboxHandler implements InboxHandler {
  constructor(
    private readonly held: HeldGrants,
    private readonly ties: Ties,
    private readonly changes: TieChanges,
    private readonly delegation: Delegation,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, activity, uri: cause } = incoming;
    const { actor, document } = activity;
    const parents = idsOf(document.object).filter((uri) => sameOrigin(uri, actor));
    const revoked = await this.held.revoke(transaction, recipient, actor, parents);
    if (recipient.type === 'Person') return applied();

    const cascade = await this.delegation.reconcile(transaction, tenant, recipient, { parents, cause });
    const links = await this.ties.where(
      transaction,
      recipient,
      sql`other_uri = ${actor} AND state = 'active' AND kind <> 'collaborator'`,
    );
    const stillFed = (await this.held.live(transaction, recipient, sql`issuer_uri = ${actor}`)).map(
      ({ tieId }) => tieId,
    );
    // A destination ends a link by taking back its leave; a component, by taking back the last of its Grants.
    const ended = links.filter(({ id, side, kind, delegateGrantUri }) =>
      side === 'source'
        ? parents.includes(delegateGrantUri ?? '')
        : kind === 'component' && revoked.some(({ tieId }) => tieId === id) && !stillFed.includes(id),
    );
    return applied(...cascade, ...(await this.changes.end(transaction, incoming, ended)));
  }
}

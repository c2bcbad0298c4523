import { idsOf, principalOf } from '#activitystreams';
import { Following, LocalActors } from '#federation';
import { applied, type InboxHandler, InboxRoute, type Incoming, Lists, type Outcome, refused } from '#forgefed/engine';
import { sql, type Transaction } from '#store';
import { ActorTypes } from '../grants/actor-types.js';
import { parseGrant } from '../grants/chain.js';
import { heldFrom, HeldGrants } from '../grants/held-grants.js';
import { covers, DELEGATE_TERMS } from '../roles.js';
import { ALL_TRACKERS } from '../tie-kinds.js';
import { PROVIDER_LINKS, trackerLink } from '../ties/tracker-links.js';
import { consentsOf } from './invite-tracker.inbox.js';

/** The provider's Grant makes the link, and its Revoke ends it. */
@InboxRoute(
  { activity: 'Grant', recipient: ALL_TRACKERS, unless: { objectType: DELEGATE_TERMS } },
  { activity: 'Revoke', recipient: ALL_TRACKERS, sender: PROVIDER_LINKS },
)
export class LinkTrackerInboxHandler implements InboxHandler {
  constructor(
    private readonly actors: LocalActors,
    private readonly types: ActorTypes,
    private readonly held: HeldGrants,
    private readonly lists: Lists,
    private readonly following: Following,
  ) {}

  apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    return incoming.activity.type === 'Grant' ? this.link(transaction, incoming) : this.unlink(transaction, incoming);
  }

  private async link(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const {
      tenant,
      recipient: tracker,
      activity: { actor, document },
    } = incoming;
    const grant = parseGrant(document);
    const link = trackerLink(await this.types.known(transaction, tenant, actor), tracker.type);
    const isInvited = (await this.lists.holding(transaction, tracker, actor)).some(
      ({ list }) => list === consentsOf(tracker),
    );
    if (!grant.ok || grant.value.holder !== tracker.uri || grant.value.resource !== actor || !link || !isInvited)
      return refused('This tracker has agreed to no link with its actor.');
    if (!covers(grant.value.role, link.role)) return refused(`The link needs the role "${link.role}".`);
    if (link.provider === 'Repository' && principalOf(tracker.uri) !== undefined)
      return refused('This tracker stays with its own repository.');
    if (
      !(await this.held.keep(transaction, tracker, heldFrom(grant.value, incoming))) ||
      tracker.relations[link.uses] === actor
    )
      return applied();

    const recipient = await this.actors.relate(transaction, tracker, { [link.uses]: actor });
    if (link.provider === 'Repository') return { ...applied(), recipient };
    return { ...applied(await this.following.begin(transaction, tenant, tracker, actor)), recipient };
  }

  private async unlink(
    transaction: Transaction,
    { recipient: tracker, activity: { actor, document } }: Incoming,
  ): Promise<Outcome> {
    const revoked = await this.held.revoke(transaction, tracker, actor, idsOf(document.object));
    const left = await this.held.live(transaction, tracker, sql`issuer_uri = ${actor}`);
    if (revoked.length === 0 || left.length > 0) return applied();
    const recipient = await this.actors.unrelate(transaction, tracker, actor);
    return { ...applied(...(await this.following.end(transaction, tracker, actor))), recipient };
  }
}

import { Injectable } from '@nestjs/common';
import { idOf, idsOf } from '#activitystreams';
import {
  type FetchContext,
  type Fetched,
  Following,
  Forwarding,
  type LocalActor,
  LocalActors,
  principalOf,
} from '#federation';
import { sql, type Transaction } from '#store';
import {
  accepted,
  applied,
  denied,
  type InboxHandler,
  type Incoming,
  type Outcome,
  refused,
} from '../../engine/inbox/inbox-handler.js';
import { Lists } from '../../engine/lists.js';
import type { Checked } from '../../trackers/items/item-handler.js';
import { ActorTypes } from '../actor-types.js';
import { heldFrom } from '../collaborators/grant.inbox.js';
import { Access } from '../grants/access.js';
import { parseGrant } from '../grants/chain.js';
import { HeldGrants } from '../grants/held-grants.js';
import { covers, isDelegate } from '../roles.js';
import { TRACKERS } from '../tie-kinds.js';
import { Collections } from '../ties/tie-collections.js';
import { Ties } from '../ties/ties.js';
import { serviceLink } from '../ties/tracker-links.js';

/** The resources whose Invite an admin of the tracker has accepted. */
const consentsOf = ({ uri }: LocalActor): string => `${uri}/consents`;

/** A tracker is invited to a repository, a roadmap or a workflow. Its admins answer for it. */
@Injectable()
export class InviteTrackerInboxHandler implements InboxHandler<Checked<Fetched<{ owner: string }> | undefined>> {
  readonly route = {
    activities: ['Invite', 'Accept', 'Reject'],
    recipients: [...TRACKERS, 'ReleaseTracker'],
    when: ({ recipient, activity, antecedent = activity }: Incoming): boolean =>
      antecedent.type === 'Invite' && antecedent.objectId === recipient.uri,
  };

  constructor(
    private readonly access: Access,
    private readonly collections: Collections,
    private readonly ties: Ties,
    private readonly lists: Lists,
    private readonly forwarding: Forwarding,
  ) {}

  async resolve(
    incoming: Incoming,
    fetchContext: FetchContext,
  ): Promise<Checked<Fetched<{ owner: string }> | undefined>> {
    const invite = incoming.antecedent;
    const found =
      invite &&
      (await this.collections.ownerOf(fetchContext, idOf(invite.document.target) ?? '', invite.audience.open));
    return { evidence: await this.access.evidence(incoming), found };
  }

  async apply(
    transaction: Transaction,
    incoming: Incoming,
    { evidence, found }: Checked<Fetched<{ owner: string }> | undefined>,
  ): Promise<Outcome> {
    const { recipient: tracker, activity, rowId } = incoming;
    if (!found) {
      await this.forwarding.show(transaction, tracker, activity, rowId, await this.ties.admins(transaction, tracker));
      return applied();
    }
    if (!found.ok) return denied(incoming, found);
    const { owner } = found;
    if (activity.actor === owner) return applied();
    const forbidden = await this.access.forbids(transaction, incoming, 'admin', evidence);
    if (forbidden) return forbidden;
    if (activity.type === 'Accept') await this.lists.add(transaction, tracker, consentsOf(tracker), owner, owner);
    return accepted(
      incoming,
      {},
      { from: tracker, document: { type: activity.type, to: [owner], object: activity.objectId } },
    );
  }
}

/** The provider's Grant makes the link, and its Revoke ends it. */
@Injectable()
export class LinkTrackerInboxHandler implements InboxHandler {
  readonly route = {
    activities: ['Grant', 'Revoke'],
    recipients: [...TRACKERS, 'ReleaseTracker'],
    when: ({ recipient, activity: { type, actor, document } }: Incoming): boolean =>
      type === 'Grant' ? !isDelegate(document.object) : Object.values(recipient.relations).includes(actor),
  };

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
    const link = serviceLink(await this.types.known(transaction, tenant, actor), tracker.type);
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

import { idOf } from '#activitystreams';
import { Following, RemoteActors } from '#federation';
import { applied, type InboxHandler, InboxRoute, type Incoming, type Outcome, refused } from '#forgefed/engine';
import { sql, type Transaction } from '#store';
import { ActorTypes } from '../grants/actor-types.js';
import { parseGrant } from '../grants/chain.js';
import { Grants } from '../grants/grants.js';
import { heldFrom, HeldGrants } from '../grants/held-grants.js';
import { DELEGATE } from '../roles.js';

/** A person keeps the Grants that they are sent, and gives a project or team leave to pass on more. */
@InboxRoute({ activity: 'Grant', recipient: 'Person' })
export class GrantInboxHandler implements InboxHandler {
  constructor(
    private readonly grants: Grants,
    private readonly held: HeldGrants,
    private readonly types: ActorTypes,
    private readonly following: Following,
    private readonly remoteActors: RemoteActors,
  ) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { tenant, recipient, activity } = incoming;
    const grant = parseGrant(activity.document);
    if (!grant.ok || grant.value.holder !== recipient.uri) return applied();
    const { uri, issuer, resource, parent, allows } = grant.value;
    // A stranger's Grant for someone else's resource must not displace the real one as the best held.
    const isCredible = parent === undefined ? issuer === resource : await this.isMemberOf(transaction, incoming);
    if (!isCredible || allows !== 'invoke')
      return refused('It is neither from its resource nor from a project or team that this person is in.');
    const isKept = await this.held.keep(transaction, recipient, heldFrom(grant.value, incoming));

    // A private resource checks its followers by the Grant that they cited, so it is told of each newer one.
    if (
      isKept &&
      parent !== undefined &&
      (await this.following.isAccepted(transaction, recipient, resource)) &&
      (await this.remoteActors.known(tenant, resource, transaction))?.isPrivate
    ) {
      return applied(await this.following.begin(transaction, tenant, recipient, resource, { capability: uri }));
    }

    const isAdmission = isKept && parent === undefined && idOf(activity.document.fulfills) !== undefined;
    if (!isAdmission || !['Project', 'Team'].includes((await this.types.known(transaction, tenant, issuer)) ?? ''))
      return applied();
    const leave = {
      holder: issuer,
      resource: recipient.uri,
      role: DELEGATE,
      allows: 'invoke',
      properties: { capability: uri },
    } as const;
    return applied(await this.grants.issue(transaction, tenant, recipient, leave));
  }

  private async isMemberOf(transaction: Transaction, { recipient, activity: { actor } }: Incoming): Promise<boolean> {
    const leave = await this.grants.live(transaction, recipient, sql`holder_uri = ${actor}`);
    const membership = await this.held.live(
      transaction,
      recipient,
      sql`resource_uri = ${actor} AND issuer_uri = ${actor}`,
    );
    return leave.length > 0 && membership.length > 0;
  }
}

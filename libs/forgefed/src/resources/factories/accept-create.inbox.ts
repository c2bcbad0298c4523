import { idOf, sameOrigin } from '#activitystreams';
import { Following } from '#federation';
import { applied, type InboxHandler, InboxRoute, type Incoming, type Outcome } from '#forgefed/engine';
import type { Transaction } from '#store';

/** People follow what they create. */
@InboxRoute({ activity: 'Accept', recipient: 'Person', antecedent: 'Create' })
export class AcceptCreateInboxHandler implements InboxHandler {
  constructor(private readonly following: Following) {}

  async apply(transaction: Transaction, { tenant, recipient, activity, antecedent, uri }: Incoming): Promise<Outcome> {
    const created = idOf(activity.document.result);
    const isFromFactory = antecedent?.actor === recipient.uri && idOf(antecedent.document.origin) === activity.actor;
    if (!isFromFactory || created === undefined || !sameOrigin(created, activity.actor)) return applied();
    return applied(await this.following.begin(transaction, tenant, recipient, created, { fulfills: uri }));
  }
}

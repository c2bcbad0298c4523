import { Injectable } from '@nestjs/common';
import { idOf, sameOrigin } from '#activitystreams';
import { Following } from '#federation';
import type { Transaction } from '#store';
import { applied, type InboxHandler, type Incoming, type Outcome } from '../../engine/inbox/inbox-handler.js';

/** People follow what they create. */
@Injectable()
export class AcceptCreateInboxHandler implements InboxHandler {
  readonly route = { activities: ['Accept'], objects: ['Create'], recipients: ['Person'] };

  constructor(private readonly following: Following) {}

  async apply(transaction: Transaction, { tenant, recipient, activity, antecedent, uri }: Incoming): Promise<Outcome> {
    const created = idOf(activity.document.result);
    const isFromFactory = antecedent?.actor === recipient.uri && idOf(antecedent.document.origin) === activity.actor;
    if (!isFromFactory || created === undefined || !sameOrigin(created, activity.actor)) return applied();
    return applied(await this.following.begin(transaction, tenant, recipient, created, { fulfills: uri }));
  }
}

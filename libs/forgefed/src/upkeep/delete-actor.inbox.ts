import { applied, type InboxHandler, InboxRoute, type Incoming, type Outcome } from '#forgefed/engine';
import type { Transaction } from '#store';
import { Departures } from './departures.js';

/** An actor's Delete of itself holds for the whole tenant, whichever inbox hears first. */
@InboxRoute({ activity: 'Delete', object: 'sender' })
export class DeleteActorInboxHandler implements InboxHandler {
  constructor(private readonly departures: Departures) {}

  async apply(transaction: Transaction, { tenant, activity }: Incoming): Promise<Outcome> {
    await this.departures.forget(transaction, tenant, activity.actor);
    return applied();
  }
}

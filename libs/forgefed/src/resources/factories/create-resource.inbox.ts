import { idOf, typeOf } from '#activitystreams';
import {
  type InboxHandler,
  InboxRoute,
  type Incoming,
  MAGNET,
  type Outcome,
  rejected,
  type Requirement,
} from '#forgefed/engine';
import type { Transaction } from '#store';
import { Resources } from './resources.js';

@InboxRoute({ activity: 'Create', recipient: 'Factory', unless: { objectType: MAGNET } })
export class CreateResourceInboxHandler implements InboxHandler {
  readonly requires: Requirement = { role: 'write', to: 'change' };

  constructor(private readonly resources: Resources) {}

  async apply(transaction: Transaction, incoming: Incoming): Promise<Outcome> {
    const { recipient: factory, activity } = incoming;
    if (idOf(activity.document.origin) !== factory.uri)
      return rejected(incoming, '"origin" must be the Factory that is asked.');

    const type = typeOf(activity.object);
    const available = factory.profile.availableActorTypes ?? [];
    if (type === undefined || !available.includes(type))
      return rejected(incoming, `This Factory creates only: ${available.join(', ')}.`);
    return this.resources.create(transaction, incoming, type);
  }
}

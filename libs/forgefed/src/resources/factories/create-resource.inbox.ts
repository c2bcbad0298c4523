import { Injectable } from '@nestjs/common';
import { idOf, many, typeOf } from '#activitystreams';
import type { Transaction } from '#store';
import type { Evidence } from '../../access/grants/chain-reader.js';
import { GuardedHandler } from '../../access/policy.js';
import { type Incoming, type Outcome, rejected } from '../../engine/inbox/inbox-handler.js';
import { Resources } from './resources.js';

@Injectable()
export class CreateResourceInboxHandler extends GuardedHandler {
  readonly route = { activities: ['Create'], recipients: ['Factory'] };

  constructor(private readonly resources: Resources) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { recipient: factory, activity } = incoming;
    if (idOf(activity.document.origin) !== factory.uri)
      return rejected(incoming, '"origin" must be the Factory that is asked.');
    const forbidden = await this.access.forbids(transaction, incoming, 'write', evidence);
    if (forbidden) return forbidden;
    if (factory.profile.isArchived === true) return rejected(incoming, 'This Factory is archived.');
    const type = typeOf(activity.object);
    const available = many(factory.profile.availableActorTypes).filter((name) => typeof name === 'string');
    if (type === undefined || !available.includes(type))
      return rejected(incoming, `This Factory creates only: ${available.join(', ')}.`);
    return this.resources.create(transaction, incoming, type);
  }
}

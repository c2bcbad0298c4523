import { Injectable } from '@nestjs/common';
import { principalOf } from '#federation';
import type { Transaction } from '#store';
import type { Evidence } from '../access/grants/chain-reader.js';
import { GuardedHandler } from '../access/policy.js';
import { HOSTED_RESOURCES } from '../access/tie-kinds.js';
import { accepted, type Incoming, type Outcome, rejected } from '../engine/inbox/inbox-handler.js';
import { ResourceRemoval } from './resource-removal.js';

@Injectable()
export class DeleteResourceInboxHandler extends GuardedHandler {
  readonly route = { activities: ['Delete'], recipients: HOSTED_RESOURCES, about: 'recipient' } as const;

  constructor(private readonly removal: ResourceRemoval) {
    super();
  }

  async apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome> {
    const { recipient, activity } = incoming;
    const forbidden = await this.access.forbids(transaction, incoming, 'admin', evidence);
    if (forbidden) return forbidden;
    if (principalOf(recipient.uri))
      return rejected(
        incoming,
        'It came with its repository, and goes with it. An Edit of that can stop it being named.',
      );
    const { deleted, send } = await this.removal.remove(transaction, incoming, activity.actor);
    return { ...accepted(incoming, {}, ...send), recipient: deleted };
  }
}

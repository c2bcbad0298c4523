import { Inject } from '@nestjs/common';
import type { Transaction } from '#store';
import type { InboxHandler, Incoming, Outcome } from '../engine/inbox/inbox-handler.js';
import type { Route } from '../engine/routing/router.js';
import { Access } from './grants/access.js';
import type { Evidence } from './grants/chain-reader.js';

/** A handler whose only fetching is for the activity's `capability`. */
export abstract class GuardedHandler implements InboxHandler<Evidence | undefined> {
  abstract readonly route: Route<Incoming>;

  @Inject(Access)
  protected readonly access!: Access;

  resolve(incoming: Incoming): Promise<Evidence | undefined> {
    return this.access.evidence(incoming);
  }

  abstract apply(transaction: Transaction, incoming: Incoming, evidence: Evidence | undefined): Promise<Outcome>;
}

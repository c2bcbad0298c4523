import { VerificationLane } from '#federation';
import { ChangesLane, ForgefedModule, InboxLane, RenewalLane } from '#forgefed';
import type { Service } from '#platform';

/** Verifies signatures, routes to local actors and applies the rules, renews Grants, and keeps feeds and search. */
export const inboxWorker: Service = {
  module: ForgefedModule,
  lanes: [VerificationLane, InboxLane, RenewalLane, ChangesLane],
};

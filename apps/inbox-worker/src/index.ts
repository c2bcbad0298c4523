import { VerificationLane } from '#federation';
import { ChangesLane, ForgefedModule, InboxLane, RenewalLane, TenantRemovalLane } from '#forgefed';
import type { Service } from '#platform';

/** Verifies signatures, routes to local actors and applies the rules, renews Grants, keeps feeds and search, and deletes tenants. */
export const inboxWorker: Service = {
  name: 'inbox-worker',
  module: ForgefedModule,
  lanes: [VerificationLane, InboxLane, RenewalLane, ChangesLane, TenantRemovalLane],
};

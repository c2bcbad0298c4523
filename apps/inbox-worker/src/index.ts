import { VerificationLane } from '#federation';
import { ForgefedModule, InboxLane, RenewalLane } from '#forgefed';
import type { Service } from '#platform';

/** Verifies signatures, routes to local actors and applies the rules, and renews Grants. */
export const inboxWorker: Service = { module: ForgefedModule, lanes: [VerificationLane, InboxLane, RenewalLane] };

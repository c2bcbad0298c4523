import { VerificationLane } from '#federation';
import { ForgefedModule, InboxLane } from '#forgefed';
import type { Service } from '#platform';

/** Verifies signatures, routes to local actors and applies the rules. */
export const inboxWorker: Service = { module: ForgefedModule, lanes: [VerificationLane, InboxLane] };

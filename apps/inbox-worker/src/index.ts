import { VerificationLane } from '#federation';
import {
  ChangesLane,
  ChunkFetchLane,
  ForgefedModule,
  InboxLane,
  Pseudonyms,
  RenewalLane,
  TenantRemovalLane,
} from '#forgefed';
import type { Service } from '#platform';

/** Verifies signatures, routes to local actors and applies the rules, and does the upkeep that those need. */
export const inboxWorker: Service = {
  name: 'inbox-worker',
  module: ForgefedModule,
  lanes: [VerificationLane, InboxLane, RenewalLane, ChangesLane, ChunkFetchLane, Pseudonyms, TenantRemovalLane],
};

import type { Tenant } from '#accounts';
import type { FetchFailure } from '../remote/document-fetcher.js';

/** Asked just before a private actor's activity goes to one of its followers. The rules above this library answer. */
export abstract class FollowerScreen {
  abstract check(tenant: Tenant, actorId: number, follower: string): Promise<FetchFailure | undefined>;
}

import { Injectable } from '@nestjs/common';
import { AccessTokens, Accounts, AuthorizationCodes, ConsoleSessions } from '#accounts';
import { Deliveries, History, InboxMessages, KeyRing, RemoteFetches, WebhookEventStore } from '#federation';
import { Grants, HeldGrants } from '#forgefed/access';
import { SearchIndex } from '#forgefed/discovery';
import { ForgeWebhooks } from '#forgefed/resources';
import { Chunks, SealedObjects, SealedReferences } from '#forgefed/social';
import { type Lane, type Next, Quarantine, RateLimiter, Settings } from '#platform';
import { afterMilliseconds, Database, type Session } from '#store';
import { Erasure } from './erasure.js';

const ERASURE = 'erasure';

/** Deletes one batch, and says whether there may be more. */
type Prune = (session: Session) => Promise<boolean>;

/** Has each store delete the rows that have served their purpose, in small bites. One key erases deleted text instead. */
@Injectable()
export class PruningLane implements Lane {
  readonly queue = 'pruning';
  readonly concurrency = 1;
  readonly sweepIntervalMs: number;
  private readonly stores: ReadonlyMap<string, Prune>;

  constructor(
    private readonly database: Database,
    private readonly erasure: Erasure,
    { env }: Settings,
    deliveries: Deliveries,
    messages: InboxMessages,
    webhookEvents: WebhookEventStore,
    history: History,
    quarantine: Quarantine,
    fetches: RemoteFetches,
    keys: KeyRing,
    grants: Grants,
    heldGrants: HeldGrants,
    forgeWebhooks: ForgeWebhooks,
    mentions: SealedReferences,
    sealedObjects: SealedObjects,
    chunks: Chunks,
    search: SearchIndex,
    accounts: Accounts,
    tokens: AccessTokens,
    codes: AuthorizationCodes,
    consoleSessions: ConsoleSessions,
    limiter: RateLimiter,
  ) {
    this.sweepIntervalMs = Math.min(env.BELLOWS_KEEP_HISTORY, env.BELLOWS_KEEP_CHUNKS, 600_000);
    const [old, longDead] = [
      afterMilliseconds(-env.BELLOWS_KEEP_HISTORY),
      afterMilliseconds(-env.BELLOWS_KEEP_DEAD_LETTERS),
    ];
    this.stores = new Map(
      Object.entries<Prune>({
        deliveries: (session) => deliveries.prune(session, old),
        deadLetters: (session) => deliveries.pruneDeadLetters(session, longDead),
        webhookEvents: (session) => webhookEvents.prune(session),
        unverifiedDeadLetters: (session) => messages.pruneDeadLetters(session, longDead),
        suspects: (session) => quarantine.prune(session, old),
        history: (session) => history.prune(session, old),
        forgeDeliveries: (session) => forgeWebhooks.prune(session, longDead),
        mentions: (session) => mentions.prune(session),
        sealedObjects: (session) => sealedObjects.prune(session),
        chunks: (session) => chunks.prune(session),
        searchEntries: (session) => search.prune(session),
        fetches: (session) => fetches.prune(session),
        keys: (session) => keys.prune(session),
        grants: (session) => grants.prune(session, old),
        heldGrants: (session) => heldGrants.prune(session, old),
        sessions: (session) => tokens.prune(session),
        consoleSessions: (session) => consoleSessions.prune(session),
        unverifiedAccounts: (session) => accounts.prune(session),
        codes: (session) => codes.prune(session),
        requestCounts: (session) => limiter.prune(session),
      }),
    );
  }

  async drain(key: string): Promise<Next> {
    if (key === ERASURE) return this.erasure.step();
    const prune = this.stores.get(key);
    // Finding a batch can mean reading a whole table.
    return prune && (await this.database.unhurried(prune)) ? 0 : undefined;
  }

  dueKeys(): Promise<string[]> {
    return Promise.resolve([...this.stores.keys(), ERASURE]);
  }
}

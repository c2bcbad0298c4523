import { Injectable } from '@nestjs/common';
import { LAPSED } from '#accounts';
import { type Lane, type Next, Settings } from '#platform';
import { afterMilliseconds, Database, sql, type Statement } from '#store';
import { Erasure } from './erasure.js';

const BATCH = 5000;
const ERASURE = 'erasure';

/** Deletes rows that have served their purpose, a table at a time and in small bites. One key erases deleted text instead. */
@Injectable()
export class PruningLane implements Lane {
  readonly queue = 'pruning';
  readonly concurrency = 1;
  readonly sweepIntervalMs: number;
  private readonly finished: Readonly<Record<string, readonly [table: Statement, condition: Statement]>>;

  constructor(
    private readonly database: Database,
    private readonly erasure: Erasure,
    { env }: Settings,
  ) {
    this.sweepIntervalMs = Math.min(env.BELLOWS_KEEP_HISTORY, env.BELLOWS_KEEP_CHUNKS, 600_000);
    const [old, longDead] = [
      afterMilliseconds(-env.BELLOWS_KEEP_HISTORY),
      afterMilliseconds(-env.BELLOWS_KEEP_DEAD_LETTERS),
    ];
    this.finished = {
      deliveries: [
        sql`deliveries`,
        sql`state IN ('delivered', 'skipped') AND queued_at < (SELECT ${old}) AND coalesce(attempted_at, queued_at) < ${old}`,
      ],
      deadLetters: [sql`deliveries`, sql`state = 'dead' AND attempted_at < ${longDead}`],
      webhookEvents: [sql`webhook_events`, sql`NOT EXISTS (SELECT FROM deliveries WHERE event_id = webhook_events.id)`],
      unverifiedDeadLetters: [sql`inbox_messages`, sql`set_aside_for IS NOT NULL AND received_at < ${longDead}`],
      suspects: [sql`suspects`, sql`tried_at < ${old}`],
      history: [sql`history`, sql`at < (SELECT ${old})`],
      forgeDeliveries: [sql`forge_deliveries`, sql`received_at < ${longDead}`],
      mentions: [
        sql`sealed_mentions`,
        sql`
          EXISTS (SELECT FROM objects o WHERE (o.tenant_id, o.uri) = (sealed_mentions.tenant_id, subject_uri) AND deleted_at IS NOT NULL)
          OR EXISTS (SELECT FROM items WHERE uri = subject_uri AND deleted_at IS NOT NULL)`,
      ],
      sealedObjects: [sql`sealed_objects`, sql`NOT EXISTS (SELECT FROM sealed_mentions WHERE object_id = id)`],
      chunks: [
        sql`chunks`,
        sql`kept_until < now() AND NOT EXISTS (
          SELECT FROM sealed_parts p JOIN sealed_objects o ON o.id = object_id WHERE (p.urn, o.tenant_id) = (chunks.urn, chunks.tenant_id))`,
      ],
      searchEntries: [
        sql`search_entries`,
        sql`actor_id = ANY(ARRAY(SELECT id FROM actors WHERE deleted_at IS NOT NULL AND type LIKE '%Tracker'))`,
      ],
      fetches: [sql`remote_fetches`, sql`started_at < now() - interval '1 day'`],
      keys: [sql`actor_keys`, sql`published_until < now()`],
      grants: [sql`grants`, sql`ends_at < ${old} AND (is_revoked OR renew_at IS NULL)`],
      heldGrants: [sql`held_grants`, sql`ends_at < ${old}`],
      sessions: [sql`access_tokens`, sql`expires_at < now()`],
      consoleSessions: [sql`console_sessions`, sql`expires_at < now()`],
      unverifiedAccounts: [sql`accounts`, LAPSED],
      codes: [sql`authorization_codes`, sql`expires_at < now() - interval '1 day'`],
      requestCounts: [sql`request_counts`, sql`minute < extract(epoch FROM now()) / 60 - 5`],
      rateLimits: [sql`rate_limits`, sql`expire < extract(epoch FROM now()) * 1000`],
    };
  }

  async drain(key: string): Promise<Next> {
    if (key === ERASURE) return this.erasure.step();
    const [table, condition] = this.finished[key] ?? [];
    if (!table) return undefined;
    // Finding a batch can mean reading a whole table.
    const deleted = await this.database.unhurried((transaction) =>
      transaction.run(
        sql`DELETE FROM ${table} WHERE ctid = ANY(ARRAY(SELECT ctid FROM ${table} WHERE ${condition} LIMIT ${BATCH}))`,
      ),
    );
    return deleted === BATCH ? 0 : undefined;
  }

  dueKeys(): Promise<string[]> {
    return Promise.resolve([...Object.keys(this.finished), ERASURE]);
  }
}

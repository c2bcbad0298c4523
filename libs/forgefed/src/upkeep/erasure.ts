import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { idOf, type JsonObject, originOf, readStoredDocument, writeDocument } from '#activitystreams';
import { ActivityLog, Deliveries, InboxTasks, type LoggedActivity, WebhookEventStore } from '#federation';
import { type Next, Settings } from '#platform';
import { afterMilliseconds, Database, sql } from '#store';
import { type IsDeleted, outlineOf, redact, subjectsOf } from './redaction.js';

const DAY_MS = 86_400_000;
const BATCH = 500;
const BATCH_BYTES = 1024 * 1024;
const IDS_AT_A_TIME = 5000;
/** Between two batches, so that a pass leaves its worker to the inboxes. */
const PAUSE_MS = 50;

type Stored = LoggedActivity & { readonly document: JsonObject };

const withDocument = (activity: LoggedActivity): Stored => ({
  ...activity,
  document: readStoredDocument(activity.body),
});

interface Deletion {
  readonly uri: string;
  /** For an actor elsewhere, whose id may come back into use. */
  readonly until: Date | null;
  /** The actor elsewhere on whose word it is deleted. */
  readonly claimant: string | null;
}

/** Anyone can send a Delete of a neighbour's id, which must not erase what the neighbour wrote. */
const holdsFor = (activity: Stored, { uri, until, claimant }: Deletion): boolean =>
  (until === null || activity.createdAt <= until) &&
  (claimant === null || claimant === activity.actorUri || uri.startsWith(`${claimant}/`));

/**
 * Activities are stored whole, so each keeps the text of what it once carried. This goes through all of them, newest
 * first, and takes out what has been deleted since. What is still on its way somewhere is left for the next pass.
 */
@Injectable()
export class Erasure {
  private readonly intervalMs: number;

  constructor(
    private readonly database: Database,
    private readonly activities: ActivityLog,
    private readonly inboxTasks: InboxTasks,
    private readonly deliveries: Deliveries,
    private readonly events: WebhookEventStore,
    { env }: Settings,
  ) {
    this.intervalMs = Math.min(env.BELLOWS_KEEP_HISTORY, DAY_MS);
  }

  /** One batch. Each write is safe to repeat, so no transaction spans it, which would hold many actors' counters. */
  async step(): Promise<Next> {
    await this.database.run(sql`
      UPDATE erasure_pass SET position = ${Number.MAX_SAFE_INTEGER}, event_position = ${Number.MAX_SAFE_INTEGER}, started_at = now()
      WHERE position IS NULL AND started_at < ${afterMilliseconds(-this.intervalMs)}`);
    const { position, eventPosition } = await this.database.one<Record<'position' | 'eventPosition', number | null>>(
      sql`SELECT position, event_position FROM erasure_pass`,
    );
    if (position === null) return undefined;
    if (eventPosition !== null) return this.eraseEvents(eventPosition);
    const batch = (await this.activities.before(position)).map(withDocument);
    await this.noteDepartures(batch);
    for (const [tenantId, activities] of Map.groupBy(batch, (each) => each.tenantId))
      await this.erase(tenantId, activities);
    await this.database.run(sql`UPDATE erasure_pass SET position = ${batch.at(-1)?.id} WHERE position = ${position}`);
    return batch.length > 0 ? PAUSE_MS : undefined;
  }

  /** A remote actor's Delete of itself is the only trace that it leaves, and is met before all that it wrote. */
  private async noteDepartures(batch: readonly Stored[]): Promise<void> {
    const ids = batch
      .filter(
        ({ type, localActorType, actorUri, document }) =>
          type === 'Delete' && !localActorType && idOf(document.object) === actorUri,
      )
      .map(({ id }) => id);
    if (ids.length === 0) return;
    await this.database.run(sql`
      INSERT INTO departed_actors (tenant_id, uri, departed_at)
      SELECT tenant_id, actor_uri, max(a.created_at) FROM activities a JOIN tenants t ON t.id = tenant_id WHERE a.id = ANY(${ids}) GROUP BY 1, 2
      ON CONFLICT (tenant_id, uri) DO UPDATE SET departed_at = excluded.departed_at WHERE departed_actors.departed_at < excluded.departed_at`);
  }

  private async erase(tenantId: number, activities: readonly Stored[]): Promise<void> {
    const subjects = new Set(activities.flatMap(({ document }) => [...subjectsOf(document)]));
    const deletions = await this.deletionsAmong(tenantId, [...subjects].filter(originOf));
    for (const activity of activities) {
      const isDeleted: IsDeleted = (id) => deletions.get(id ?? '')?.some((each) => holdsFor(activity, each)) ?? false;
      const { type, document } = activity;
      const redacted = redact(document, isDeleted);
      if (redacted !== document) await this.rewrite(activity, redacted);
      if (type === 'Accept' && isDeleted(idOf(document.result))) await this.eraseRequest(activity);
    }
  }

  /** By id. A pseudonym is not among them: it ends without taking back what it sent. */
  private async deletionsAmong(tenantId: number, ids: readonly string[]): Promise<Map<string, Deletion[]>> {
    const found: Deletion[][] = [];
    for (let start = 0; start < ids.length; start += IDS_AT_A_TIME) {
      const some = ids.slice(start, start + IDS_AT_A_TIME);
      found.push(
        await this.database.rows<Deletion>(sql`
          SELECT uri, departed_at AS until, NULL AS claimant FROM departed_actors WHERE tenant_id = ${tenantId} AND uri = ANY(${some})
          UNION ALL SELECT uri, NULL, CASE WHEN NOT starts_with(uri, t.origin || '/') THEN owner_uri END
            FROM objects JOIN tenants t ON t.id = tenant_id WHERE tenant_id = ${tenantId} AND uri = ANY(${some}) AND deleted_at IS NOT NULL
          UNION ALL SELECT i.uri, NULL, NULL FROM items i JOIN actors a ON a.id = manager_id
            WHERE a.tenant_id = ${tenantId} AND i.uri = ANY(${some}) AND i.deleted_at IS NOT NULL
          UNION ALL SELECT uri, NULL, NULL FROM actors a WHERE tenant_id = ${tenantId} AND uri = ANY(${some}) AND deleted_at IS NOT NULL
            AND NOT EXISTS (SELECT FROM pseudonyms WHERE actor_id = a.id)`),
      );
    }
    return Map.groupBy(found.flat(), ({ uri }) => uri);
  }

  /**
   * A ticket has no id in its Offer, so only the Accept tells which it became. A person's client can say anything in an
   * Accept, and an actor elsewhere speaks only for what was offered to it.
   */
  private async eraseRequest({ tenantId, actorUri, localActorType, document: { object } }: Stored): Promise<void> {
    for (const request of (await this.activities.requestsNamed(tenantId, idOf(object))).map(withDocument)) {
      const wasOffered = request.type === 'Offer' && idOf(request.document.target) === actorUri;
      if (localActorType ? localActorType !== 'Person' : wasOffered)
        await this.rewrite(request, outlineOf(request.document));
    }
  }

  /** Its dead letters have nothing left to replay. */
  private async rewrite(activity: Stored, redacted: JsonObject): Promise<void> {
    const erased = writeDocument(redacted);
    if (isDeepStrictEqual(readStoredDocument(erased), activity.document)) return;
    const isInUse = sql`EXISTS (SELECT FROM repository_jobs WHERE request_id = ${activity.id})`;
    await this.database.transaction(async (transaction) => {
      if (!(await this.activities.rewrite(transaction, activity, erased, isInUse))) return;
      await this.inboxTasks.removeDeadLettersOf(transaction, activity.id);
      await this.deliveries.skipDeadLetters(transaction, 'activity', activity.id);
    });
  }

  /** An event that tells of a deletion is still worth replaying without the text. */
  private async eraseEvents(position: number): Promise<Next> {
    const batch = await this.events.before(position, BATCH, BATCH_BYTES);
    for (const [tenantId, events] of Map.groupBy(batch, (each) => each.tenantId)) {
      const documents = new Map(events.map((event) => [event, readStoredDocument(event.body)]));
      const subjects = new Set(documents.values().flatMap(subjectsOf));
      const deletions = await this.deletionsAmong(tenantId, [...subjects].filter(originOf));
      for (const [event, document] of documents) {
        const redacted = redact(document, (id) => deletions.has(id ?? ''));
        if (redacted === document) continue;
        await this.database.transaction(async (transaction) => {
          if (
            (await this.events.rewrite(transaction, event, writeDocument(redacted))) &&
            !event.type.endsWith('.deleted')
          )
            await this.deliveries.skipDeadLetters(transaction, 'event', event.id);
        });
      }
    }
    await this.database.run(
      sql`UPDATE erasure_pass SET event_position = ${batch.at(-1)?.id} WHERE event_position = ${position}`,
    );
    return batch.length > 0 ? PAUSE_MS : 0;
  }
}

import { sql, type Statement } from '#store';
import { QUEUE } from '../lanes.js';
import { carried } from '../outbound/deliveries.js';

/** Where one lane keeps its dead letters, and how they leave. `chosen` is a condition on the rows of its table. */
interface Kind {
  /** Gives a row id, tenant id, destination origin, activity's id, recipient, reason, number of attempts and time. */
  readonly letters: Statement;
  /** Returns the queue and the key of each row that it has put back. */
  readonly replay: (chosen: Statement) => Statement;
  readonly discard: (chosen: Statement) => Statement;
}

const activityOf = (rowId: Statement): Statement => sql`(SELECT uri FROM activities WHERE id = ${rowId})`;

/** By the word that their ids start with. */
export const KINDS: Readonly<Record<string, Kind>> = {
  delivery: {
    letters: sql`
      SELECT id, tenant_id, origin, ${carried(sql`uri`)}, coalesce(inbox, thread), detail, attempts, attempted_at
      FROM deliveries WHERE state = 'dead'`,
    replay: (chosen) => sql`
      UPDATE deliveries SET state = 'pending', attempts = 0, refusals = 0, queued_at = now() WHERE ${chosen}
      RETURNING ${QUEUE.delivery}::text, tenant_id || ' ' || origin`,
    discard: (chosen) => sql`UPDATE deliveries SET state = 'skipped', detail = 'Discarded. ' || detail WHERE ${chosen}`,
  },
  inbox: {
    letters: sql`
      SELECT k.id, a.tenant_id, NULL::text, ${activityOf(sql`activity_id`)}, a.uri, set_aside_for, attempts + 1, created_at
      FROM inbox_tasks k JOIN actors a ON a.id = k.actor_id WHERE set_aside_for IS NOT NULL`,
    replay: (chosen) => sql`
      UPDATE inbox_tasks SET set_aside_for = NULL, attempts = 0, lapsed_holds = 0 WHERE ${chosen}
      RETURNING ${QUEUE.inbox}::text, actor_id::text`,
    discard: (chosen) => sql`DELETE FROM inbox_tasks WHERE ${chosen}`,
  },
  verification: {
    letters: sql`
      SELECT m.id, tenant_id, NULL::text, activity_uri, (SELECT origin FROM tenants WHERE id = tenant_id) || target,
        set_aside_for, attempts + 1, received_at
      FROM inbox_messages m WHERE set_aside_for IS NOT NULL`,
    replay: (chosen) => sql`
      UPDATE inbox_messages SET set_aside_for = NULL, attempts = 0 WHERE ${chosen}
      RETURNING ${QUEUE.verification}::text, tenant_id || ' ' || origin`,
    discard: (chosen) => sql`DELETE FROM inbox_messages WHERE ${chosen}`,
  },
  job: {
    letters: sql`
      SELECT j.id, a.tenant_id, NULL::text, coalesce(${activityOf(sql`request_id`)}, thread), a.uri, set_aside_for, attempts + 1, created_at
      FROM repository_jobs j JOIN actors a ON a.id = j.actor_id WHERE set_aside_for IS NOT NULL`,
    replay: (chosen) => sql`
      UPDATE repository_jobs SET set_aside_for = NULL, attempts = 0 WHERE ${chosen} RETURNING 'jobs.' || storage, thread`,
    discard: (chosen) => sql`DELETE FROM repository_jobs WHERE ${chosen}`,
  },
  change: {
    letters: sql`
      SELECT c.id, a.tenant_id, NULL::text, a.uri, a.uri, set_aside_for, 1, created_at
      FROM changes c JOIN actors a ON a.id = c.actor_id WHERE set_aside_for IS NOT NULL`,
    replay: (chosen) =>
      sql`UPDATE changes SET set_aside_for = NULL WHERE ${chosen} RETURNING 'changes'::text, actor_id::text`,
    discard: (chosen) => sql`DELETE FROM changes WHERE ${chosen}`,
  },
};

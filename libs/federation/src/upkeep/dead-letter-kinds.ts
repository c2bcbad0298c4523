import { sql, type Statement } from '#store';
import type { DeadLetterSource } from '../messages/dead-letter-source.js';

const activityOf = (rowId: Statement): Statement => sql`(SELECT uri FROM activities WHERE id = ${rowId})`;

/** By the word that their ids start with. */
export const KINDS: Readonly<Record<string, DeadLetterSource>> = {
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

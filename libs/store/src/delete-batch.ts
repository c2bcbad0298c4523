import type { Session } from './session.js';
import { sql, type Statement } from './sql.js';

/**
 * Deletes up to 5,000 of the rows that meet `condition`, and says whether there may be more. Locking them tests the
 * condition again, so a row that has just come back into use stays.
 */
export async function deleteBatch(
  session: Session,
  table: Statement,
  key: Statement,
  condition: Statement,
): Promise<boolean> {
  // The limit is in the text, or a plan that is kept would expect a tenth of the table.
  const deleted = await session.run(sql`
    WITH batch AS MATERIALIZED (SELECT ${key} FROM ${table} WHERE ${condition} LIMIT 5000 FOR UPDATE)
    DELETE FROM ${table} WHERE (${key}) IN (SELECT * FROM batch)`);
  return deleted === 5000;
}

import type { Deployment } from './deployment.js';
import { until } from './scratch.js';

export const sessionsOf = (bellows: Deployment, condition: string) =>
  bellows.sql(`SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND ${condition}`);

/** Makes a write, such as `INSERT ON inbox_items`, stand still with its locks held. */
export async function makeLinger(bellows: Deployment, write: string) {
  await bellows.sql(`
    CREATE TABLE go ();
    CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      WHILE NOT EXISTS (SELECT FROM go) LOOP PERFORM pg_sleep(0.02); END LOOP; RETURN NULL; END $$;
    CREATE TRIGGER linger AFTER ${write} EXECUTE FUNCTION linger()`);
  return {
    /** Returns the session's process id. */
    reached: () => until('the write', async () => (await sessionsOf(bellows, `wait_event = 'PgSleep'`))[0]?.pid),
    release: () => bellows.sql('INSERT INTO go DEFAULT VALUES'),
  };
}
